"""Observations with several explanations, each on a few standard normal variables of its own.

Formulas name those variables {0}, {1}, … Only the first affects the strength, so the others are
integrated out, and the likelihood is a function of the first alone, on `GRID`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import interpolate, special, stats

import probmodels as pm
from probmodels.arrays import Array, Mask
from studies.benchmarks.random_problems.drawn import log_uniform

STEP = 1e-4  # of the midpoint rule; the narrowest peak's standard deviation is 30 steps
GRID = np.arange(-120_000, 120_000) * STEP + STEP / 2
FINEST, COARSEST = 0.005, 0.5  # a reading's error, in prior standard deviations
SMALLEST_PEAK = 1e-7  # as a share of the posterior


@dataclass(frozen=True)
class Observation:
    """`minor` marks the less likely explanations on `GRID`; `state` is a formula that is true in
    them, where they are discrete. A `uniform` first variable is Φ of the grid's."""

    kind: str
    dimension: int
    evidence: list[Any]
    likelihood: Array
    minor: Mask
    state: str = ""
    uniform: bool = False

    def posterior(self) -> Array:
        weights = self.likelihood * _bell(GRID)
        return weights / weights.sum()


def _bell(error: Array, std: Any = 1.0) -> Array:
    return np.exp(-0.5 * (error / std) ** 2) / std


def _reading(measured: str, value: float, std: float) -> list[Any]:
    return [pm.Reading(measured=measured, value=float(value), std=float(std))]


def _roots(rng: np.random.Generator, smallest: float = SMALLEST_PEAK) -> tuple[float, float]:
    """An ordinary score, and one above it whose density is down to `smallest` times as large."""
    major, odds = rng.uniform(-1.5, 1.2), log_uniform(rng, smallest, 1)
    return major, max(float(np.sqrt(major**2 - 2 * np.log(odds))), major + 1)


def defect(rng: np.random.Generator) -> Observation:
    """A rare state shifts what is read."""
    edge = round(float(stats.norm.isf(log_uniform(rng, 1e-6, 1e-2))), 3)
    uniform = bool(rng.random() < 0.5)
    state = f"{{0}} > {special.ndtr(edge) if uniform else edge}"
    std, shift = log_uniform(rng, FINEST, COARSEST), rng.uniform(1, 4.5)
    value = rng.uniform(max(shift / 2 - 2.3 / shift, -0.5), 2.6)  # odds of 0.1 or more for it
    rare = edge < GRID
    likelihood = _bell(value - shift * rare, np.hypot(1, std))
    if rng.random() < 0.5:
        evidence = _reading(f"{{1}} + where({state}, {shift}, 0)", value, std)
    else:
        factor = np.exp(0.1 * shift)
        measured = f"10*log(exp(0.1*{{1}})*where({state}, {factor}, 1))"
        evidence = _reading(measured, value, std)
    return Observation("rare defect", 2, evidence, likelihood, rare, state, uniform)


def sign(rng: np.random.Generator, smallest: float = SMALLEST_PEAK) -> Observation:
    """The size of an offset is read, or its square."""
    major, minor = _roots(rng, smallest)
    centre, size = (major + minor) / 2, (minor - major) / 2
    std = log_uniform(rng, FINEST, min(COARSEST, size / 3))
    if rng.random() < 0.5:
        text, seen, value = f"abs({{0}} - {centre})", abs(GRID - centre), size
    else:
        text, seen, value = f"({{0}} - {centre})**2", (GRID - centre) ** 2, size**2
        std *= 2 * size
    evidence = _reading(text, value, std)
    return Observation("unknown sign", 1, evidence, _bell(seen - value, std), centre < GRID)


def cubic(rng: np.random.Generator) -> Observation:
    """Three roots."""
    major, minor = _roots(rng)
    third = (major + minor) / 2 if rng.random() < 0.3 else -abs(major) - rng.uniform(1, 3.5)
    roots = np.array([major, minor, third])
    slopes = abs(np.polyval(np.polyder(np.poly(roots)), roots))
    std = log_uniform(rng, FINEST * slopes.max(), 0.2 * slopes.min())
    evidence = _reading("*".join(f"({{0}} - {root})" for root in roots), 0, std)
    seen = np.polyval(np.poly(roots), GRID)
    others = abs(GRID - major) > np.minimum(abs(GRID - minor), abs(GRID - third))
    return Observation("cubic", 1, evidence, _bell(seen, std), others)


def periodic(rng: np.random.Generator) -> Observation:
    """A phase is read, but not the number of turns."""
    rate, phase, value = rng.uniform(1, 4), rng.uniform(0, 2 * np.pi), rng.uniform(-0.8, 0.8)
    std = log_uniform(rng, FINEST * rate, 0.2)
    likelihood = _bell(np.sin(rate * GRID + phase) - value, std)
    branch = np.round((rate * GRID + phase) / np.pi)
    others = branch != branch[np.argmax(likelihood * _bell(GRID))]
    evidence = _reading(f"sin({rate}*{{0}} + {phase})", value, std)
    return Observation("periodic", 1, evidence, likelihood, others)


def frequencies(rng: np.random.Generator) -> Observation:
    """A two-storey frame of unit masses: stiffnesses (a, b) and (2b, a/2) vibrate alike."""
    spread, truth = rng.uniform(0.25, 0.5), rng.uniform(-1.2, 1.2, 2)
    gap = _roots(rng)[1] * rng.uniform(0.6, 0.75)  # between the pairs, in each variable's score
    median = 2 * np.exp(spread * (gap - truth[1] + truth[0]))
    error = log_uniform(rng, 0.004, 0.03)

    def logs(top: Any, bottom: Any) -> Array:
        a, b = median * np.exp(spread * bottom), np.exp(spread * top)
        root = np.hypot(a, 2 * b)
        return np.log([(a + 2 * b - root) / 2, (a + 2 * b + root) / 2]) / 2

    a, b = f"{median}*exp({spread}*{{1}})", f"exp({spread}*{{0}})"
    texts = [f"sqrt(({a} + 2*{b} {s} sqrt(({a})**2 + 4*{b}**2))/2)" for s in "-+"]
    values = np.exp(logs(*truth))
    evidence = [_reading(text, f, error * f)[0] for text, f in zip(texts, values, strict=True)]
    # The frequencies' product fixes the sum of the scores, so only a band about it counts.
    width = 2 * error / spread
    top = np.arange(-12, 12, width / 8)[:, None]
    bottom = truth.sum() - top + np.linspace(-20, 20, 241) * width
    errors = (np.exp(logs(top, bottom)) / values[:, None, None] - 1) / error
    marginal = special.logsumexp(-((errors**2).sum(axis=0) + bottom**2) / 2, axis=1)
    likelihood = np.exp(interpolate.PchipInterpolator(top[:, 0], marginal)(GRID).clip(max=50))
    return Observation("frequencies", 2, evidence, likelihood, truth[0] + gap / 2 < GRID)


def extreme(rng: np.random.Generator) -> Observation:
    """The largest or smallest of several members is read, but not which member it is."""
    others = int(rng.choice([1, 2, 4, 9]))
    value = float(special.ndtri(rng.uniform(0.3, 0.9) ** (1 / others)))
    offset, std = _roots(rng)[1] - value, log_uniform(rng, FINEST, COARSEST)
    # The rest's largest has the density of `rest`; it is read wherever it exceeds the first.
    first = GRID - offset
    below = special.ndtr(first)
    rest = others * below ** (others - 1) * stats.norm.pdf(first) * _bell(first - value, std) * STEP
    own, beyond = below**others * _bell(first - value, std), np.cumsum(rest[::-1])[::-1] - rest / 2
    members = [f"{{0}} - {offset}", *(f"{{{i + 1}}}" for i in range(others))]
    if rng.random() < 0.5:
        evidence = _reading(f"max({', '.join(members)})", value, std)
    else:
        evidence = _reading(f"min({', '.join(f'5 - ({m})' for m in members)})", 5 - value, std)
    return Observation("min or max", others + 1, evidence, own + beyond, own > beyond)


def product(rng: np.random.Generator) -> Observation:
    """A product is read, which leaves both branches of a hyperbola."""
    first, second = rng.uniform(0.2, 3), rng.uniform(0, 2)
    value = (first + rng.uniform(0.3, 1.2)) * (second + rng.uniform(0.3, 1.2))
    std, factor = value * log_uniform(rng, FINEST, 0.2), first - GRID
    evidence = _reading(f"({first} - {{0}})*({second} + {{1}})", value, std)
    likelihood = _bell(factor * second - value, np.hypot(factor, std))
    return Observation("product", 2, evidence, likelihood, factor < 0)


def squares(rng: np.random.Generator) -> Observation:
    """A sum of squares is read, which leaves a ring or a shell about a point off the origin."""
    others, centre = int(rng.choice([1, 1, 2, 4])), rng.uniform(0, 2.8)
    value = (centre + rng.uniform(0.3, 1.2)) ** 2 + others - 1
    std = 2 * np.sqrt(value) * log_uniform(rng, FINEST, 0.2)
    left = value - (GRID - centre) ** 2
    reached = left > -12 * std
    low, high = (np.sqrt(np.maximum(left[reached] + side * 12 * std, 0)) for side in (-1, 1))
    likelihood = np.zeros_like(GRID)
    for node, weight in zip(*special.roots_sh_legendre(48), strict=True):
        radius = low + node * (high - low)
        density = radius ** (others - 1) * _bell(radius) * _bell(radius**2 - left[reached], std)
        likelihood[reached] += weight * (high - low) * density
    terms = [f"({{0}} - {centre})**2", *(f"{{{i + 1}}}**2" for i in range(others))]
    evidence = _reading(" + ".join(terms), value, std)
    return Observation("sum of squares", others + 1, evidence, likelihood, centre < GRID)


def pieces(rng: np.random.Generator) -> Observation:
    """An inequality that holds on two half-lines, on two bands, or in two opposite corners."""
    low, high = (round(root, 3) for root in _roots(rng))
    centre, half = (low + high) / 2, (high - low) / 2
    distance, shape, dimension = abs(GRID - centre), rng.integers(3), 1
    if shape == 0:
        holds, likelihood = f"abs({{0}} - {centre}) - {half}", distance > half
    elif shape == 1:
        width = round(log_uniform(rng, 0.02, 0.4), 3)
        holds = f"{width} - abs(abs({{0}} - {centre}) - {half})"
        likelihood = abs(distance - half) < width
    else:
        least, dimension = half * rng.uniform(0.3, 1), 2
        holds, likelihood = f"({centre} - {{0}})*{{1}} - {least}", special.ndtr(-least / distance)
    evidence = [pm.Inequality(holds=holds)]
    return Observation("inequality", dimension, evidence, 1.0 * likelihood, centre < GRID)


def observations(rng: np.random.Generator) -> list[Observation]:
    """One observation, or several that are independent."""
    kinds = [defect, defect, sign, cubic, periodic, frequencies, extreme, product, squares, pieces]
    choice = rng.random()
    if choice < 0.1:
        count = rng.integers(2, 5)
        signs = [sign(rng, SMALLEST_PEAK ** (1 / count)) for _ in range(count)]
        return [replace(each, kind=f"{count} unknown signs") for each in signs]
    return [kinds[i](rng) for i in rng.integers(len(kinds), size=2 if choice < 0.2 else 1)]
