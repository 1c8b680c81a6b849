"""The paper's statistics as it writes them, with mk x mk matrices and pseudo-inverses."""

import numpy as np
from scipy import integrate, linalg, stats


def pooled_mean(samples):
    total = np.concatenate(samples).sum(axis=0)
    return total / np.linalg.norm(total)


def signs(x, theta):
    tangent = x - np.outer(x @ theta, theta)
    return tangent / np.maximum(np.linalg.norm(tangent, axis=1, keepdims=True), 1e-300)


def matrix_form(samples, theta, deltas, variances, slopes):
    """Δ'Γ⊥Δ, for Γ = diag(variance P/(k-1)) and the cross-information diag(slope P/(k-1))."""
    k, n = len(theta), sum(map(len, samples))
    projection = np.eye(k) - np.outer(theta, theta)
    gamma = linalg.block_diag(*(v / (k - 1) * projection for v in variances))
    cross = linalg.block_diag(*(c / (k - 1) * projection for c in slopes))
    upsilon = np.vstack([np.sqrt(len(x) / n) * projection for x in samples])
    inverse = np.linalg.pinv(gamma, rtol=1e-10)
    side = inverse @ cross @ upsilon
    delta = np.concatenate(deltas)
    return delta @ (inverse - side @ np.linalg.pinv(upsilon.T @ cross @ side, rtol=1e-10) @ side.T) @ delta


def pseudo_fvml(samples, theta=None):
    theta = pooled_mean(samples) if theta is None else theta
    deltas = [np.sqrt(len(x)) * (x.mean(axis=0) - (x.mean(axis=0) @ theta) * theta) for x in samples]
    variances = [1 - np.mean((x @ theta) ** 2) for x in samples]
    return matrix_form(samples, theta, deltas, variances, [np.mean(x @ theta) for x in samples])


def parametric(samples, phis, informations):
    theta = pooled_mean(samples)
    deltas = [
        (phi(x @ theta) * np.sqrt(1 - (x @ theta) ** 2)) @ signs(x, theta) / np.sqrt(len(x))
        for x, phi in zip(samples, phis, strict=True)
    ]
    return matrix_form(samples, theta, deltas, informations, informations)


def central_sequence(x, theta, score):
    return score(stats.rankdata(x @ theta) / (len(x) + 1)) @ signs(x, theta) / np.sqrt(len(x))


def rho_hat(x, theta, score):
    """inf{ρ > 0: h(ρ) < 0}, by a fine march and bisection."""
    delta = central_sequence(x, theta, score)

    def is_negative(rho):
        # On the circle h can be exactly zero over a stretch, where rounding would pick the sign.
        moved = theta + rho * (len(theta) - 1) * delta / np.sqrt(len(x))
        return delta @ central_sequence(x, moved / np.linalg.norm(moved), score) < -1e-12

    low, high = 0, 5e-3
    while not is_negative(high):
        low, high = high, high * 1.01
    for _ in range(50):
        low, high = (low, (low + high) / 2) if is_negative((low + high) / 2) else ((low + high) / 2, high)
    return high


def enumerated_crossing(x, scores):
    """tan φ about the first axis and √n |Δ|, from h on both sides of every place where it can jump."""
    cosine, tangent = x[:, 0], x[:, 1:]
    middle = stats.rankdata(cosine.round(12))
    shared = np.array([scores[np.sort(middle) == rank].mean() for rank in middle])
    total = shared @ (tangent / np.linalg.norm(tangent, axis=1, keepdims=True))
    if np.linalg.norm(total) < 1e-9:
        return np.nan, 0
    along = tangent @ total / np.linalg.norm(total)
    across = np.maximum((tangent**2).sum(axis=1) - along**2, 0) * (x.shape[1] > 2)

    def is_negative(t):
        t = np.atleast_1d(t)[:, None]
        turned = along - t * cosine
        signs = turned / np.sqrt(turned**2 + across * (1 + t * t) + 1e-40)
        return np.take_along_axis(signs, np.argsort(cosine + t * along), axis=1) @ scores < -1e-10

    with np.errstate(divide="ignore", invalid="ignore"):
        jumps = np.append((cosine - cosine[:, None]) / (along[:, None] - along), along / cosine)
    jumps = np.unique(jumps[(jumps > 1e-9) & (jumps < 1e3)].round(13))
    places = np.sort(np.concatenate([[0], jumps - 1e-11, jumps + 1e-11]))
    first = 1 + is_negative(places[1:]).argmax()
    low, high = places[first - 1], places[first]
    for _ in range(40):
        low, high = (low, (low + high) / 2) if is_negative((low + high) / 2) else ((low + high) / 2, high)
    return high, np.linalg.norm(total)


def rank(samples, scores, exact_variance=False):
    theta = pooled_mean(samples)
    pairs = list(zip(samples, scores, strict=True))
    variances = [
        np.mean(score(np.arange(1, len(x) + 1) / (len(x) + 1)) ** 2)
        if exact_variance
        else integrate.quad(lambda u, score=score: score(u) ** 2, 0, 1)[0]
        for x, score in pairs
    ]
    deltas = [central_sequence(x, theta, score) for x, score in pairs]
    return matrix_form(samples, theta, deltas, variances, [1 / rho_hat(x, theta, score) for x, score in pairs])
