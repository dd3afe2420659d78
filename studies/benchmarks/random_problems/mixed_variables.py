"""Several modes inside one function, in variables that they share, as in a finite-element model.

Each kind is built on independent standard normal scores, along the last axis. The problem's
variables are those scores, rotated or else shuffled and flipped, which leaves pf as it is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import probmodels as pm
from probmodels.arrays import Array
from studies.benchmarks.random_problems.drawn import Drawn, level_for

Margins = Callable[[Array], Array]  # of modes in series, along the last axis
System = tuple[str, int, Margins, float]  # its kind, its number of scores, its margins and pf
_SCORES = np.linspace(-12, 12, 1201)  # the trapezoidal rule, on smooth integrands
_WEIGHTS = stats.norm.pdf(_SCORES) * (_SCORES[1] - _SCORES[0])


def _any(chances: Array) -> Array:
    """The chance of any of the independent events along the last axis."""
    return -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)).sum(axis=-1))


def _mode(rng: np.random.Generator, p: float) -> tuple[int, Margins]:
    """A number of scores, and a margin in them that fails with probability `p`."""
    shape, k, z = rng.integers(6), int(rng.choice([2, 3, 5, 10])), stats.norm.isf
    if shape == 0:
        plane = z(p)
        return 1, lambda u: plane - u[..., 0]
    if shape == 1:
        slab = z(p / 2)
        return 1, lambda u: slab - abs(u[..., 0])
    if shape == 2:
        shell = stats.chi2.isf(p, k)
        return k, lambda u: shell - (u**2).sum(axis=-1)
    if shape == 3:
        corner = z(p ** (1 / min(k, 4)))
        return min(k, 4), lambda u: corner - u.min(axis=-1)
    if shape == 4:
        bend = rng.uniform(-0.25, 0.5)
        apex = level_for(lambda b: _WEIGHTS @ special.ndtr(-b - bend * _SCORES**2), p, -5, 50)
        return 2, lambda u: apex - u[..., 0] + bend * u[..., 1] ** 2
    saddle = level_for(lambda b: _WEIGHTS @ special.ndtr(-b / (abs(_SCORES) + 1e-99)), p, 0, 99)
    return 2, lambda u: saddle - u[..., 0] * u[..., 1]


def _unlike_modes(rng: np.random.Generator, target: float) -> System:
    """Modes of like probability and unlike shape."""
    chances = target * rng.dirichlet(np.full(rng.integers(2, 7), 3.0))
    sizes, modes = zip(*(_mode(rng, p) for p in chances), strict=True)

    def margins(u: Array) -> Array:
        parts = np.split(u, np.cumsum(sizes)[:-1], axis=-1)
        return np.stack([mode(part) for mode, part in zip(modes, parts, strict=True)], axis=-1)

    return f"{len(modes)} unlike modes", sum(sizes), margins, float(_any(chances))


def _common_load(rng: np.random.Generator, target: float) -> System:
    """Groups of members under one load; a group fails when all its members do."""
    groups, members = int(rng.choice([2, 3, 5, 10, 20])), int(rng.choice([1, 1, 2, 3]))
    senses = rng.choice([-1, 1], (groups, 1)) if rng.random() < 0.6 else 1
    shares = senses * rng.uniform(0.2, 0.9, (groups, members))
    own, extra = np.sqrt(1 - shares**2), rng.uniform(0, 0.4, (groups, 1))

    def pf(level: float) -> float:
        fails = special.ndtr((shares * _SCORES[:, None, None] - level - extra) / own)
        return float(_WEIGHTS @ _any(fails.prod(axis=-1)))

    level = level_for(pf, target, -3, 10)

    def margins(u: Array) -> Array:
        scatter = u[..., 1:].reshape(*u.shape[:-1], groups, members)
        return (level + extra - shares * u[..., :1, None] - own * scatter).max(axis=-1)

    kind = f"a common load on {groups} groups of {members}"
    return kind, 1 + groups * members, margins, pf(level)


def _two_sided(rng: np.random.Generator, target: float) -> System:
    """Many members, each failing in tension or compression, perhaps under a common load."""
    count = int(rng.choice([5, 10, 20, 50, 100]))
    share = rng.choice([0, 1]) * rng.uniform(0.2, 0.8)
    own, extra = np.sqrt(1 - share**2), rng.choice([0, 1]) * rng.uniform(0, 0.5, (2, count))

    def pf(level: float) -> float:
        load = share * _SCORES[:, None]
        sides = special.ndtr((np.stack([load, -load]) - level - extra[:, None]) / own)
        return float(_WEIGHTS @ _any(sides.sum(axis=0)))

    level = level_for(pf, target, 0, 10)

    def margins(u: Array) -> Array:
        force = share * u[..., :1] + own * u[..., 1:]
        return np.minimum(level + extra[0] - force, level + extra[1] + force)

    kind = f"{count} two-sided members" + (" under a common load" if share else "")
    return kind, 1 + count, margins, pf(level)


def _load_combinations(rng: np.random.Generator, target: float) -> System:
    """Members that each feel their own combination of two loads: a polygon about the origin."""
    count = int(rng.choice([3, 5, 8, 16]))
    angles, reach = rng.uniform(0, 2 * np.pi, count), rng.uniform(1, 1.1, count)
    rays = np.linspace(0, 2 * np.pi, 7200, endpoint=False)[:, None]
    nearness = (np.cos(rays - angles) / reach).max(axis=1).clip(min=1e-9)

    def pf(level: float) -> float:
        return float(np.exp(-0.5 * (level / nearness) ** 2).mean())

    level, normals = level_for(pf, target, 0.01, 10), np.array([np.cos(angles), np.sin(angles)])
    return f"{count} combinations of two loads", 2, lambda u: level * reach - u @ normals, pf(level)


def mixed_variables(seed: int, beta: float | None = None) -> Drawn:
    """A random system as one function; its β is from 2.3 to 8 unless given."""
    rng = np.random.default_rng([seed, 2])
    drawn = rng.uniform(2.3, 8)
    kinds = [_unlike_modes, _unlike_modes, _common_load, _two_sided, _load_combinations]
    build = kinds[rng.integers(len(kinds))]
    kind, used, margins, pf = build(rng, special.ndtr(-(drawn if beta is None else beta)))
    dimension, rotated = used + int(rng.choice([0, 0, 3, 10, 25])), rng.random() < 0.6
    if rotated:
        mixing = stats.ortho_group.rvs(dimension, random_state=rng)
    else:
        mixing = rng.permutation(np.diag(rng.choice([-1.0, 1.0], dimension)))
    count = margins(np.zeros(used)).size
    scales = 10 ** (rng.choice([0, 1, 2]) * rng.uniform(-1, 1, count))  # as of unlike units
    skewed = rng.random(dimension) < rng.choice([0, 0.5])
    normal, lognormal = pm.Normal(mean=0, std=1), pm.LogNormal(log_mean=0, log_std=0.25)
    variables = {f"x{i}": lognormal if skew else normal for i, skew in enumerate(skewed)}

    def g(**x: Any) -> Array:
        u = np.stack(np.broadcast_arrays(*(x[name] for name in variables)), axis=-1, dtype=float)
        u[..., skewed] = 4 * np.log(u[..., skewed])
        return (scales * margins(u @ mixing[:, :used])).min(axis=-1)

    return Drawn(variables, g, pf, f"{kind}, {'rotated' if rotated else 'shuffled'}")
