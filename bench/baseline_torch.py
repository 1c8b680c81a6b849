"""The pseudo-FvML power study of FvML groups on the sphere, as one would write it in PyTorch."""

import math

import torch
from scipy import stats

CHUNK = 2**15


def draw(kappa, n, pole, count, device):
    u, turn = torch.rand(2, count, n, device=device)
    cosine = 1 + torch.log(u + (1 - u) * math.exp(-2 * kappa)) / kappa
    sine, turn = (1 - cosine**2).clamp(min=0).sqrt(), 2 * math.pi * turn
    pole = torch.tensor(pole, dtype=torch.float32, device=device)
    _, first, second = torch.linalg.qr(pole[:, None], mode="complete").Q.T
    return cosine[..., None] * pole + (sine * turn.cos())[..., None] * first + (sine * turn.sin())[..., None] * second


def statistics(samples):
    theta = torch.nn.functional.normalize(sum(x.sum(dim=1) for x in samples), dim=1)
    squares = common = weight = 0
    for x in samples:
        cosines = (x * theta[:, None]).sum(dim=2)
        slope, precision = cosines.mean(dim=1), x.shape[1] / (1 - (cosines**2).mean(dim=1))
        tangent = x.mean(dim=1) - slope[:, None] * theta
        squares = squares + precision * (tangent**2).sum(dim=1)
        common, weight = common + (precision * slope)[:, None] * tangent, weight + precision * slope**2
    return 2 * (squares - (common**2).sum(dim=1) / weight)


def power(laws, sizes, poles, count, device):
    critical, rejected = stats.chi2.isf(0.05, 2 * (len(sizes) - 1)), 0
    for start in range(0, count, CHUNK):
        groups = zip(laws, sizes, poles.tolist(), strict=True)
        samples = [draw(law.kappa, n, pole, min(CHUNK, count - start), device) for law, n, pole in groups]
        rejected += (statistics(samples) > critical).sum()
    return float(rejected) / count
