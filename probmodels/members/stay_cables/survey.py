"""β of every cable in every scenario at once.

Each has two scores that matter, those of its stress and of the critical damage, so pf is an
integral along one curve. A random onset or growth is integrated over by the trapezoidal rule in its
normal score, which reaches the far tails that decide a high β.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np
import xarray as xr

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.io.results import described, provenance
from probmodels.members.stay_cables.boundary import below_curve
from probmodels.members.stay_cables.damage import CableDamage
from probmodels.parallel import ordered_map
from probmodels.probability.families import LogNormal
from probmodels.probability.history import Repair, effective_age
from probmodels.probability.marginal import Marginal
from probmodels.reliability.core.estimate import NOT_CONVERGED, OK, Curve
from probmodels.reliability.core.targets import Target, as_target
from probmodels.reliability.core.timeline import checked_years
from probmodels.reliability.result import curve_variables, life_variables, year_coordinate

_REACH = 12  # the lattice's radius in standard normal space; its rim counts as error
_LEVELS, _MOST_POINTS = 6, 2000  # bound the lattice's refinement, and so the time for a cable
_AT_ONCE = 2**21  # values in one array, which is 16 MB
_STRESS_REACH = 14  # the stress's scores; the curve is extended straight beyond them
_FEW_NODES, _MANY_NODES = 29, 225  # steps of 1 and 1/8; odd, so that every other one spans the same
_FIXED_COV = 1e-4  # stands for a fixed critical damage, since the curve needs a score
_INFINITE_SCORE = 1e7  # finite, so that it can be interpolated
_MAX_ERROR = 1e3  # in log-odds; the interval already spans every probability


def checked_request(
    years: Iterable[float], target_beta: float | None
) -> tuple[Array, Target | None]:
    """The ages and the target, which quadrature can meet only on the instant basis."""
    ages, target = checked_years(years), as_target(target_beta, None)
    if target and target.basis != "instant":
        raise InputError("target_beta", "needs first passage; solve one(cable, grade).problem().")
    return ages, target


def survey(
    model: CableDamage, critical: float | Marginal, chosen: list[int], details: xr.Dataset,
    ages: Array, target: Target | None, repairs: Sequence[Repair],
    target_cov: float, workers: int | None,
) -> xr.Dataset:  # fmt: skip
    """The result for the `chosen` cables, which `details` describes, against a `critical` damage."""
    ages = np.union1d(ages, [r.year for r in repairs if ages[0] < r.year < ages[-1]])
    grades = model.corrosion.scenarios
    # Over (cable and grade, year): the log-odds of failure, and its two errors.
    logit, error, sampling = np.stack(
        [_log_odds(model, critical, chosen, g, ages, repairs, target_cov, workers) for g in grades],
        axis=2,
    ).reshape(3, -1, len(ages))
    with np.errstate(invalid="ignore"):
        whole = Curve.from_logit(logit, np.hypot(error, sampling))
    reason = f"{NOT_CONVERGED}: the quadrature is too coarse for these inputs; use is."
    statuses = np.where(error > target_cov, reason, OK).astype(object)
    curves = [
        Curve(*parts) for parts in zip(whole.beta, whole.lower, whole.upper, whole.cov, strict=True)
    ]
    flat = curve_variables(curves, "instant", prior=False) | life_variables(
        ages, target, curves, statuses.tolist()
    )
    flat["status"] = described(("method", "year"), statuses, "ok, or the reason why not")
    shape = 1, len(chosen), len(grades)
    result = xr.Dataset(
        {
            name: xr.Variable(
                ("method", "cable", "grade", *v.dims[1:]),
                v.values.reshape(shape + v.shape[1:]),
                v.attrs,
            )
            for name, v in flat.items()
        },
        {
            "method": described("method", ["auto"], "method"),
            "cable": details.cable,
            "grade": described("grade", grades, "grade of corrosion, or scenario"),
            "year": year_coordinate(ages),
        },
    )
    targets = {"target_beta": target.beta, "life_basis": target.basis} if target else {}
    repaired = {"repairs": "\n".join(map(str, repairs))} if repairs else {}
    return ranked(result.assign(details.data_vars)).assign_attrs(
        provenance() | details.attrs | targets | repaired, kind="cables"
    )


def ranked(result: xr.Dataset) -> xr.Dataset:
    """With each cable's `rank`: by its life, and then by its lowest β."""
    lowest = result.beta.fillna(result.beta_lower).min("year").fillna(np.inf)
    below = result.service_life_status.str.startswith("below")
    life = result.service_life.where(~below, 0).fillna(np.inf)
    order = np.lexsort((lowest.values, life.values), axis=1)
    return result.assign(
        rank=described(life.dims, order.argsort(axis=1) + 1, "1 for the weakest cable")
    )


def _lattices(dimensions: int) -> Iterator[Array]:
    """The scores, over (point, dimension), that each halving of the step adds."""
    for level in range(_LEVELS):
        last = _REACH * 2**level // 2
        steps = np.array(list(product(range(-last, last + 1), repeat=dimensions)))
        steps = steps[np.linalg.norm(steps, axis=1) <= last]
        if len(steps) > _MOST_POINTS or (level and not dimensions):
            return
        yield 2.0 ** (1 - level) * (steps[(steps % 2).any(axis=1)] if level else steps)


def _log_odds(
    model: CableDamage, critical: float | Marginal, chosen: list[int], grade: str, ages: Array,
    repairs: Sequence[Repair], target_cov: float, workers: int | None,
) -> Array:  # fmt: skip
    """The log-odds of failure over (cable, age), the quadrature's error in them, and the error
    that comes of sampling the loading."""
    others = model.random_inputs(grade)
    if not isinstance(critical, Marginal):
        critical = LogNormal(mean=critical, cov=_FIXED_COV)
    # With a lognormal critical damage the curve is nearly straight, and few nodes will do.
    nodes = np.linspace(
        -_STRESS_REACH,
        _STRESS_REACH,
        _FEW_NODES if isinstance(critical, LogNormal) else _MANY_NODES,
    )
    t, damage_cov = ages[:, None], model.loading.details.get("damage_cov")
    lattices, cells = list(_lattices(len(others))), len(nodes) * max(len(ages), int(ages[-1]))

    def probabilities(damage: Array, stride: int) -> Array:
        scores = critical.to_normal(damage[..., ::stride])
        # NaN is an overflow.
        curves = np.nan_to_num(
            scores, nan=_INFINITE_SCORE, posinf=_INFINITE_SCORE, neginf=-_INFINITE_SCORE
        )
        found = np.empty((*curves.shape[:-1], 2))
        rows = np.ascontiguousarray(curves.reshape(-1, curves.shape[-1]))
        below_curve(nodes[::stride].copy(), rows, found.reshape(-1, 2))
        return found

    def summed(cables: list[int], scores: Array) -> Array:
        """Failure and survival, last, weighted over the points: on all nodes, on every other one,
        on those with one standard error more damage, and from the rim of the lattice alone."""
        values = {
            name: np.repeat(marginal.from_normal(z), len(nodes))
            for (name, marginal), z in zip(others.items(), scores.T, strict=True)
        }
        damage = (
            model.realised(values)
            .miner_sum(cables, grade, np.tile(nodes, len(scores)), t, effective_age(t, repairs))
            .reshape(len(cables), len(ages), len(scores), -1)
        )
        fine = probabilities(damage, 1)
        coarse = more = probabilities(damage, 2)
        if damage_cov is not None:
            more = probabilities(damage * np.exp(damage_cov.values[cables, None, None, None]), 2)
        radius = np.linalg.norm(scores, axis=1)
        rim = fine * (radius > _REACH - 1)[:, None]
        return np.einsum("p,kcaps->kcas", np.exp(-(radius**2) / 2), [fine, coarse, more, rim])

    @np.errstate(all="ignore")
    def group(cables: list[int]) -> Array:
        total, before = np.zeros((4, len(cables), len(ages), 2)), None
        for level, scores in enumerate(lattices):
            pieces = min(1 + len(scores) * len(cables) * cells // _AT_ONCE, len(scores))
            total += sum(summed(cables, some) for some in np.array_split(scores, pieces))
            logit, coarse_logit, more = np.log(total[:3, ..., 0]) - np.log(total[:3, ..., 1])
            change = np.nan_to_num(0 * logit if before is None else logit - before)
            before = logit
            # A few points may agree by chance.
            if level * len(others) >= 2 and np.abs(change).max() <= target_cov:
                break
        beyond = np.nan_to_num(total[3] / total[0]).max(axis=-1)
        # Both rules are of the second order, so the finer errs by a third of its change.
        nodal, sampling = np.nan_to_num(
            [logit - coarse_logit, more - coarse_logit], posinf=0, neginf=0
        )
        error = np.minimum(np.hypot(np.hypot(nodal, change) / 3, beyond), _MAX_ERROR)
        return np.array([logit, error, np.abs(sampling)])

    # A lattice is refined for a whole group, so there each cable goes alone.
    size = 1 if others else max(_AT_ONCE // cells, 1)
    groups = [chosen[i : i + size] for i in range(0, len(chosen), size)]
    return np.concatenate(ordered_map(group, groups, workers), axis=1)
