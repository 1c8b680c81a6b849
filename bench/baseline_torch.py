"""A power study of FvML groups on the sphere, as one would write it in PyTorch, with 10 bisection steps for ranks."""

import math

import torch
from baseline_numpy import score_table
from scipy import stats

CHUNK, BISECTIONS = 2**16, 10


def draw(kappa, n, pole, count, device):
    u, turn = torch.rand(2, count, n, device=device)
    cosine = 1 + torch.log(u + (1 - u) * math.exp(-2 * kappa)) / kappa
    sine, turn = (1 - cosine**2).clamp(min=0).sqrt(), 2 * math.pi * turn
    pole = torch.tensor(pole, dtype=torch.float32, device=device)
    _, first, second = torch.linalg.qr(pole[:, None], mode="complete").Q.T
    return cosine[..., None] * pole + (sine * turn.cos())[..., None] * first + (sine * turn.sin())[..., None] * second


def pseudo_fvml(x, theta):
    """A group's central sequence over √n, its variance and its slope."""
    cosines = (x * theta[:, None]).sum(dim=2)
    slope = cosines.mean(dim=1)
    return x.mean(dim=1) - slope[:, None] * theta, 1 - (cosines**2).mean(dim=1), slope


def rank(x, theta, table):
    """The same for ranks."""

    def weights(cosines):
        scores = torch.empty_like(cosines).scatter_(1, cosines.argsort(dim=1), table.expand_as(cosines))
        return scores * (1 - cosines**2).clamp(min=1e-12).rsqrt()

    cosines = (x * theta[:, None]).sum(dim=2)
    first, squares = weights(cosines), 1 - cosines**2
    delta = (first[..., None] * (x - cosines[..., None] * theta[:, None])).mean(dim=1)
    length = delta.norm(dim=1)
    along = (x * (delta / length[:, None])[:, None]).sum(dim=2)
    pilot = cosines.mean(dim=1).clamp(min=0.02) * (first * squares).sum(dim=1) / squares.sum(dim=1)
    low, high = torch.zeros_like(length), 3 * length / pilot
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        cos = (1 + middle[:, None] ** 2).rsqrt()
        sin = middle[:, None] * cos
        moved = cos * cosines + sin * along
        is_past = (weights(moved) * (along - sin * moved)).sum(dim=1) < 0
        low, high = torch.where(is_past, low, middle), torch.where(is_past, middle, high)
    return delta, torch.ones_like(length), 2 * length / (low + high)


def statistics(samples, tables):
    theta = torch.nn.functional.normalize(sum(x.sum(dim=1) for x in samples), dim=1)
    squares = common = weight = 0
    for x, table in zip(samples, tables, strict=True):
        delta, variance, slope = pseudo_fvml(x, theta) if table is None else rank(x, theta, table)
        precision = x.shape[1] / variance
        squares = squares + precision * (delta**2).sum(dim=1)
        common, weight = common + (precision * slope)[:, None] * delta, weight + precision * slope**2
    return 2 * (squares - (common**2).sum(dim=1) / weight)


def power(laws, sizes, poles, ranks, count, device):
    groups = [(law.kappa, n, pole) for law, n, pole in zip(laws, sizes, poles.tolist(), strict=True)]
    tables = [torch.tensor(score_table("fvml", *group[:2]), device=device) if ranks else None for group in groups]
    critical, rejected = stats.chi2.isf(0.05, 2 * (len(sizes) - 1)), 0
    for start in range(0, count, CHUNK):
        samples = [draw(*group, min(CHUNK, count - start), device) for group in groups]
        rejected += (statistics(samples, tables) > critical).sum()
    return float(rejected) / count
