"""An S-N line through fatigue tests with run-outs, by censored maximum likelihood."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from probmodels.arrays import Array, Mask
from probmodels.errors import InputError, positive
from probmodels.fatigue.sn import SNCurve, as_numbers

_REFERENCE_CYCLES = 2e6  # at which EN 1993-1-9 defines a detail category
_SURVIVAL = 0.95  # of new specimens, on the characteristic curve
_MIN_SLOPE = 0.1  # below it life hardly falls with stress, and the strength is indeterminate
_POOR_SLOPE_COV = 0.2  # about where the 95% interval of a slope of 5 reaches 3
_MIN_SCATTER = 1e-6  # in log10 of life: failures closer to a line were computed, not measured
_MAX_ITERATIONS = 200  # only a guard: Newton's method converges quadratically here
_DECREMENT_TOLERANCE = 1e-12  # of the log-likelihood, a test: just above its rounding error


@dataclass(frozen=True)
class SNFit:
    """An S-N line fitted to tests, with log10 of life normal about it.

    Attributes
    ----------
    mean
        The curve of the mean of log10 of life.
    characteristic
        The parallel curve that 5% of new specimens fall short of, allowing for the number of tests.
    scatter
        The standard deviation of log10 of life.
    standard_errors
        Of "reference_mpa", "slope" (0 if given) and "scatter".
    tested_mpa
        The least and greatest stress range tested, in MPa.
    failures, run_outs
        The numbers of tests that ended each way.
    notes
        What was assumed, and cautions.
    """

    mean: SNCurve
    characteristic: SNCurve
    scatter: float
    standard_errors: dict[str, float]
    tested_mpa: tuple[float, float]
    failures: int
    run_outs: int
    notes: tuple[str, ...]


def fit_sn(stress: Any, cycles: Any, run_out: Any = None, *, slope: float | None = None) -> SNFit:
    """`stress` holds ranges in MPa, and `run_out` is true for a test stopped unbroken."""
    stress, cycles, censored = _checked(stress, cycles, run_out)
    free, failures = slope is None, int((~censored).sum())
    if (dof := failures - 1 - free) < 1:
        raise InputError("cycles", f"holds {failures} failures; the fit needs {2 + free} or more.")
    if free and np.ptp(stress[~censored]) == 0:
        raise InputError("slope", "cannot be found from failures at one stress; give it.")
    centre = np.log10(stress[~censored]).mean()
    below = centre - np.log10(stress)
    design = np.column_stack([np.ones_like(below), below][: 1 + free])
    given = 0.0 if free else positive("slope", slope)
    line, scatter, covariance = _censored_line(design, np.log10(cycles) - given * below, censored)
    m, m_error = (float(line[1]), math.sqrt(covariance[1, 1])) if free else (given, 0.0)
    if m < _MIN_SLOPE:
        raise InputError("slope", f"comes out as {m:.2g}: life does not fall with stress; give it.")

    # With no run-outs this is Student's prediction bound at the centre of the tests.
    prediction_std = math.sqrt((scatter**2 + covariance[0, 0]) * failures / dof)
    margin = special.stdtrit(dof, _SURVIVAL) * prediction_std
    reach = (line[0] - math.log10(_REFERENCE_CYCLES)) / m
    reference = 10 ** (centre + reach)
    gradient = np.array([1, -reach][: 1 + free]) * reference * math.log(10) / m
    tested = float(stress.min()), float(stress.max())
    notes = [f"The tests cover {tested[0]:.4g} to {tested[1]:.4g} MPa; the rest is extrapolation."]
    if m_error > _POOR_SLOPE_COV * m:
        notes.append(f"The slope is poorly known, {m:.3g} ± {m_error:.2g}; consider giving it.")
    if censored[stress == tested[0]].mean() > 0.5:
        notes.append(
            "Most tests at the lowest stress ran out. They may be near a fatigue limit, which "
            "flattens a straight line and makes it unsafe at higher stresses."
        )
    return SNFit(
        mean=SNCurve(reference_mpa=reference, slope=m),
        characteristic=SNCurve(reference_mpa=reference * 10 ** (-margin / m), slope=m),
        scatter=scatter,
        standard_errors={
            "reference_mpa": math.sqrt(gradient @ covariance[:-1, :-1] @ gradient),
            "slope": m_error,
            "scatter": math.sqrt(covariance[-1, -1]),
        },
        tested_mpa=tested,
        failures=failures,
        run_outs=len(stress) - failures,
        notes=tuple(notes),
    )


def _checked(stress: Any, cycles: Any, run_out: Any) -> tuple[Array, Array, Mask]:
    stress, cycles = as_numbers("stress", stress), as_numbers("cycles", cycles)
    flags = np.zeros(stress.shape) if run_out is None else as_numbers("run_out", run_out)
    for place, values in (("stress", stress), ("cycles", cycles), ("run_out", flags)):
        if values.shape != (stress.size,):
            raise InputError(place, f"has shape {values.shape}; give one value for each test.")
        if place != "run_out" and not values.all():
            raise InputError(place, "holds 0; each value must be positive.")
    if not np.isin(flags, (0, 1)).all():
        raise InputError("run_out", "must be true or 1 for a run-out, and false or 0 otherwise.")
    return stress, cycles, flags == 1


def _censored_line(design: Array, y: Array, censored: Mask) -> tuple[Array, float, Array]:
    """The coefficients, the scatter, and the covariance of both from the observed information.

    In (coefficients/scatter, 1/scatter) the likelihood is log-concave (Olsen 1978), so Newton's
    method with halved steps finds its only maximum.
    """
    failed, rows = ~censored, np.column_stack([design, -y])
    line = np.linalg.lstsq(design[failed], y[failed])[0]
    if np.abs(y - design @ line)[failed].max() < _MIN_SCATTER:
        raise InputError("cycles", "has failures with no scatter; give the tests as measured.")

    def log_likelihood(theta: Array) -> float:
        if theta[-1] <= 0:
            return -math.inf
        z = rows @ theta
        terms = np.where(censored, special.log_ndtr(z), math.log(theta[-1]) - z**2 / 2)
        return float(terms.sum())

    theta = np.append(line, 1) / (y - design @ line).std(mean=np.zeros(1))
    for _ in range(_MAX_ITERATIONS):
        z = rows @ theta
        hazard = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
        score = rows.T @ np.where(censored, hazard, -z)
        information = rows.T * np.where(censored, hazard * (hazard + z), 1) @ rows
        score[-1] += failed.sum() / theta[-1]
        information[-1, -1] += failed.sum() / theta[-1] ** 2
        step = np.linalg.solve(information, score)
        if score @ step < _DECREMENT_TOLERANCE * len(y):
            break
        while log_likelihood(theta + step) < log_likelihood(theta):
            step /= 2
        theta = theta + step
    else:
        raise InputError(
            "cycles", "gives a fit that does not converge; add tests or give the slope."
        )
    scatter = 1 / theta[-1]
    line = theta[:-1] * scatter
    jacobian = scatter * np.eye(len(theta))
    jacobian[:, -1] = -scatter * np.append(line, scatter)
    return line, float(scatter), jacobian @ np.linalg.solve(information, jacobian.T)
