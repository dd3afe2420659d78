"""The second-order reliability method: Hohenbichler's formula on the curvatures at FORM's point."""

import numpy as np
from scipy import linalg, special

from probmodels.arrays import Array
from probmodels.reliability.core.estimate import NOT_CONVERGED, OUT_OF_CALLS, Estimate
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import OutOfCalls, Run
from probmodels.reliability.first_order.review import discrete_refusal, review
from probmodels.reliability.first_order.surface import DesignPoint, Surface
from probmodels.reliability.methods.form import track

_STEP = 3e-3  # in u, without noise: clear of what is too slight for a gradient to show
_MIN_FACTOR = 0.05  # near a factor of 0 the formula blows up
_MAX_CURVATURE = 40  # more is a kink, where second differences grow as 1 / step


@method("sorm", title="the second-order reliability method", rank=70, draws=False, few_calls=True)
def sorm(run: Run) -> Estimate:
    """The second-order reliability method.

        pf ≈ Φ(−β) ∏ᵢ (1 + κᵢ φ(β) / Φ(−β))^(−1/2),

    with FORM's β, and the principal curvatures κᵢ at its design point.

    Parameters
    ----------
    run
        The problem, its ages, and the limit on calls.

    Returns
    -------
    Estimate
        The generalised index −Φ⁻¹(pf) at each age, with FORM's α and design point, and no interval.

    References
    ----------
    Hohenbichler and Rackwitz (1988), Improvement of second-order reliability estimates by
    importance sampling.

    Breitung (1984), Asymptotic approximations for multinormal integrals.
    """
    if refusal := discrete_refusal(run):
        return run.blank(refusal)
    found = run.blank(OUT_OF_CALLS)
    curve, solved, axes = found.curves["instant"], track(run, found), {}
    for year, (surface, point) in solved.items():
        curve.beta[year] = np.nan
        sign, radius = np.copysign(1, point.beta), abs(point.beta)
        try:
            curvatures, principal = _curvatures(surface, point)
        except OutOfCalls:
            found.status[year] = OUT_OF_CALLS
            continue
        log_tail = special.log_ndtr(-radius)
        factors = 1 + sign * curvatures * np.exp(-(radius**2) / 2 - log_tail) / np.sqrt(2 * np.pi)
        if np.all((factors > _MIN_FACTOR) & (np.abs(curvatures) < _MAX_CURVATURE)):
            curve.beta[year] = -sign * special.ndtri_exp(log_tail - np.log(factors).sum() / 2)
        if np.isnan(curve.beta[year]):
            reason = "the surface has a kink, or curves too much, at the design point; use auto."
            found.status[year] = f"{NOT_CONVERGED}: {reason}"
        else:
            axes[year] = principal
    review(found, {year: solved[year] for year in axes}, axes)
    return found


def _curvatures(surface: Surface, point: DesignPoint) -> tuple[Array, Array]:
    """The principal curvatures and their axes, from second differences in the tangent plane."""
    if point.corner:
        return np.array([np.inf]), np.empty(0)
    step = max(_STEP, surface.noise.second_step)
    tangents = step * linalg.null_space(point.gradient[None]).T
    if not len(tangents):
        return np.empty(0), tangents
    centre = surface.value(point.u)

    def second_difference(offsets: Array) -> Array:
        sides = surface.function(np.vstack([point.u + offsets, point.u - offsets]))
        return (sides.reshape(2, -1).sum(axis=0) - 2 * centre) / step**2

    diagonal = second_difference(tangents)
    hessian = np.diag(diagonal)
    for i in range(1, len(tangents)):
        hessian[i, :i] = (
            second_difference(tangents[i] + tangents[:i]) - diagonal[i] - diagonal[:i]
        ) / 2
    if not np.isfinite(hessian).all():
        return np.array([np.inf]), tangents
    values, vectors = np.linalg.eigh(hessian)
    return values / np.linalg.norm(surface.gradient(point.u)), vectors.T @ tangents / step
