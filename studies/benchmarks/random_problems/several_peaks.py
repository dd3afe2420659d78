"""Problems whose evidence has several explanations, with the exact posterior pf.

The margin is a level, less a loss of strength for each observation, less a standard normal load.
The losses are independent given the evidence, so their sum's distribution is a convolution.
Further modes may stand in series. The variables are then rotated, shuffled and given bystanders.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from scipy import special, stats

import probmodels as pm
from probmodels.arrays import Array
from studies.benchmarks.random_problems.drawn import Drawn, level_for, log_uniform
from studies.benchmarks.random_problems.observations import GRID, STEP, Observation, observations

LATTICE = 0.005  # of the losses; sharing a weight between neighbours adds 0.02% to pf at β = 8
NEGLIGIBLE = 1e-25  # a cell's posterior weight; all such cells hold under 1e-4 of the least pf
_NUMPY = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "where")} | {
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
}


@dataclass(frozen=True, kw_only=True)
class Peaks(Drawn):
    """With the shares of the posterior, and of pf, outside the likeliest explanation."""

    minor_posterior: float
    minor_pf: float


def _loss(rng: np.random.Generator, seen: Observation) -> tuple[str, Array]:
    """A loss of strength, as a formula and on the grid; mostly the minor peaks are the weak ones."""
    sense = 1 if rng.random() < 0.85 else -1
    if seen.state:
        size = sense * rng.uniform(1, 8)
        return f"where({seen.state}, {size}, 0)", size * seen.minor
    slope = sense * log_uniform(rng, 0.4, 4)
    if rng.random() < 0.15:
        return f"{abs(slope)}*abs({{0}})", abs(slope * GRID)
    return f"{slope}*{{0}}", slope * GRID


def _total(losses: list[Array], weights: list[Array]) -> tuple[Array, Array]:
    """The values and weights of the losses' sum; not by FFT, which would lose the tails."""
    start, total = 0, np.ones(1)
    for loss, weight in zip(losses, weights, strict=True):
        kept = weight > NEGLIGIBLE
        if not kept.any():
            return np.zeros(1), np.zeros(1)
        cell, part = np.divmod(loss[kept] / LATTICE, 1)
        index = (cell - cell.min()).astype(int)
        shared = np.concatenate([weight[kept] * (1 - part), weight[kept] * part])
        total = np.convolve(total, np.bincount(np.concatenate([index, index + 1]), shared))
        start += cell.min()
    return (start + np.arange(len(total))) * LATTICE, total


def _exceeds(level: float, values: Array, weights: Array) -> float:
    return float(weights @ special.ndtr(values - level))


def _variables(
    rng: np.random.Generator, uniform: list[bool], rotated: bool
) -> tuple[dict[str, Any], list[str]]:
    """Marginals, and a formula in them for each independent standard normal or uniform variable."""
    marginals, scores = {}, []
    for number, flat in zip(rng.permutation(len(uniform)), uniform, strict=True):
        name, sense = f"x{number}", rng.choice([-1, 1])
        if flat:
            marginals[name] = pm.Uniform(lower=0, upper=1)
            scores.append(name if sense > 0 else f"(1 - {name})")
        elif rng.random() < 0.25:
            marginals[name] = pm.LogNormal(log_mean=0, log_std=0.25)
            scores.append(f"({4 * sense}*log({name}))")
        else:
            marginals[name] = pm.Normal(mean=0, std=1)
            scores.append(f"({sense}*{name})")
    normal = np.flatnonzero(np.logical_not(uniform))
    if rotated:
        plain = [scores[i] for i in normal]
        for i, row in zip(
            normal, stats.ortho_group.rvs(len(normal), random_state=rng), strict=True
        ):
            scores[i] = f"({' + '.join(f'{c}*{z}' for c, z in zip(row, plain, strict=True))})"
    return {f"x{i}": marginals[f"x{i}"] for i in range(len(uniform))}, scores


def _function(formula: str) -> Any:
    code = compile(formula, "<formula>", "eval")
    return lambda **x: eval(code, _NUMPY, x)


def several_peaks(seed: int, beta: float | None = None) -> Peaks:
    """A random problem with evidence; its posterior β is from 2 to 8 unless given."""
    rng = np.random.default_rng([seed, 1])
    drawn = rng.uniform(2, 8)
    target = special.ndtr(-(drawn if beta is None else beta))
    seen = observations(rng)
    formulas, losses = zip(*(_loss(rng, each) for each in seen), strict=True)
    weights = [each.posterior() for each in seen]
    kind = list(dict.fromkeys(each.kind for each in seen))

    uniform = [each.uniform and i == 0 for each in seen for i in range(each.dimension)]
    unseen = target * rng.uniform(0.05, 0.5) if rng.random() < 0.25 else 0.0
    load = len(uniform)
    uniform += [False] * (2 if unseen else 1)
    uniform += [False] * max(rng.choice([0, 0, 5, 10, 20, 30]) - len(uniform), 0)
    rotated, opaque = rng.random(2) < 0.4
    variables, scores = _variables(rng, uniform, rotated)
    starts = np.cumsum([0] + [each.dimension for each in seen[:-1]])

    modes, intact = [], np.ones(len(GRID), dtype=bool)
    if unseen:
        modes.append(f"{-special.ndtri(unseen)} - {scores[load + 1]}")
        kind.append("a mode unobserved")
    if not seen[0].state and rng.random() < 0.3:
        # A mode in the observed variable, which the evidence may leave far less likely than it was.
        cells = np.searchsorted(np.cumsum(weights[0]), target * log_uniform(rng, 1e-4, 0.4))
        intact[:cells] = False
        modes.append(f"{scores[0]} - {GRID[cells] - STEP / 2}")
        kind.append("a mode observed")

    def failing(level: float, weights: list[Array], total: tuple[Array, Array]) -> float:
        """The weight that fails in any mode; `total` is the loss where the observed mode holds."""
        rest = np.prod([weight.sum() for weight in weights[1:]])
        own = _exceeds(level, *total) + weights[0][~intact].sum() * rest
        return float(own * (1 - unseen) + unseen * weights[0].sum() * rest)

    major = [weight * ~each.minor for weight, each in zip(weights, seen, strict=True)]
    whole, main = (_total(list(losses), [w[0] * intact, *w[1:]]) for w in (weights, major))
    level = level_for(lambda x: failing(x, weights, whole), target, -200, 200)
    pf = failing(level, weights, whole)

    lost = " + ".join(text.format(scores[i]) for text, i in zip(formulas, starts, strict=True))
    margins = [f"{level} - ({lost}) - {scores[load]}", *modes]
    margins = [f"{log_uniform(rng, 0.1, 10)}*({margin})" for margin in margins]
    g = f"min({', '.join(margins)})" if modes else margins[0]
    given = _function if opaque else str
    evidence = []
    for each, start in zip(seen, starts, strict=True):
        for item in each.evidence:
            key = "measured" if isinstance(item, pm.Reading) else "holds"
            evidence.append(
                replace(item, **{key: given(getattr(item, key).format(*scores[start:]))})
            )
    minor_posterior = max(1 - float(np.prod([weight.sum() for weight in major])), 0)
    minor_pf = max(1 - failing(level, major, main) / pf, 0)
    kind += ["rotated"] * int(rotated) + ["functions"] * int(opaque)
    kind.append(f"minor peaks hold {minor_posterior:.0e} and {minor_pf:.0%} of pf")
    return Peaks(
        variables, given(g), pf, ", ".join(kind), tuple(evidence),
        minor_posterior=minor_posterior, minor_pf=minor_pf,
    )  # fmt: skip
