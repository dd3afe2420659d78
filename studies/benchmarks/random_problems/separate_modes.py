"""Systems of up to five modes of like probability and unlike shape, in variables of their own."""

import math
from typing import Any

import numpy as np
from scipy import stats

import probmodels as pm
from studies.benchmarks.problems import Case, Opaque

NORMAL, EXPONENTIAL = pm.Normal(mean=0, std=1), pm.Exponential(mean=1)


def _mode(rng: np.random.Generator, names: list[str], p: float) -> tuple[Any, str]:
    """The variables' marginal, and a margin that fails with probability `p`."""
    k, total, listed = len(names), " + ".join(names), ", ".join(names)
    z, squares = stats.norm.isf, " + ".join(f"{name}^2" for name in names)
    shapes = [
        (NORMAL, f"{z(p) * k**0.5} - ({total})"),
        (NORMAL, f"{z(p / 2) * k**0.5} - abs({total})"),
        (NORMAL, f"{stats.chi2.isf(p, k)} - ({squares})"),
        (NORMAL, f"{z(-np.expm1(np.log1p(-p) / k))} - max({listed})"),
        (EXPONENTIAL, f"{stats.gamma.isf(p, k)} - ({total})"),
        (EXPONENTIAL, f"{total} - {stats.gamma.ppf(p, k)}"),
        (
            pm.LogNormal(log_mean=0, log_std=0.3),
            f"{'*'.join(names)} - {np.exp(-0.3 * z(p) * k**0.5)}",
        ),
    ]
    if k <= 5:
        shapes.append((NORMAL, f"{z(p ** (1 / k))} - min({listed})"))
    if (corner := (p * math.factorial(k)) ** (1 / k)) < 1:
        shapes.append((pm.Uniform(lower=0, upper=1), f"{total} - {corner}"))
    return shapes[rng.integers(len(shapes))]


def system(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    series, target = rng.random() < 0.8, stats.norm.sf(rng.uniform(2.3, 8))
    count = rng.integers(1, 6 if series else 4)
    chances = (
        target * rng.uniform(0.2, 1, count) if series else np.full(count, target ** (1 / count))
    )
    variables: dict[str, Any] = {}
    margins = []
    for p in chances:
        names = [f"x{len(variables) + i}" for i in range(rng.choice([1, 2, 3, 5, 10, 25]))]
        marginal, g = _mode(rng, names, p)
        variables |= dict.fromkeys(names, marginal)
        jumps = rng.random() < 0.2
        margins.append(f"where({g} > 0, 1, -1)" if jumps else f"{10 ** rng.uniform(-2, 2)}*({g})")
    pf = -np.expm1(np.log1p(-chances).sum()) if series else chances.prod()
    return Case(variables, f"{'min' if series else 'max'}({', '.join(margins)})", float(pf))


def opaque_system(seed: int) -> Case:
    """The same system, as one function."""
    return Opaque(**vars(system(seed)))
