"""What the likelihood says of θ: its interval, whether it is resolved, and what to doubt."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import spatial

from probmodels.fields.likelihood import CUTOFF, LEAST_RATIO, Fit, Likelihood
from probmodels.fields.survey import Survey
from probmodels.io.results import described, provenance

BELOW = "unresolved: θ is below what the spacing resolves"
BEYOND = "unresolved: θ may be beyond the extent of the readings"
_ALTERNATIVE_READINGS = 5000  # above this, a second model is not worth the wait
_SINGULAR_SPACINGS = 4  # a smooth model's matrix is ill-conditioned once θ spans a few spacings
_MIN_PAIRS = 200  # along each axis, so that a doubled semivariance is no chance
# Ratios: gaps this alike do not explain a semivariance this unlike.
_LIKE_GAPS, _ANISOTROPY = 1.2, 2


def length_unit(survey: Survey) -> str:
    return survey.units[0] or "unit of x"


def value_unit(survey: Survey) -> str:
    return survey.units[-1] or "unit of the value"


def dataset(survey: Survey, fit: Fit, variables: dict[str, Any], notes: list[str]) -> xr.Dataset:
    """What every result of kind "field" holds, with `variables`."""
    length, unit = length_unit(survey), value_unit(survey)
    mean = survey.basis(survey.points).mean(axis=0) @ fit.trend
    common = {
        "mean": described((), mean, "fitted mean, averaged over the readings", unit),
        "nugget": described((), fit.nugget, "nugget, as a share of the sill"),
        "sill": described(
            (),
            fit.variance * (1 + fit.ratio),
            "variance of a reading about the trend",
            f"({unit})²",
        ),
        "spacing": described((), survey.spacing, "median spacing of the readings", length),
        "extent": described((), survey.extent, "extent of the readings", length),
        "reading_value": described("reading", survey.values, survey.labels[-1], unit),
    }
    for axis, label, column in zip("xy", survey.labels, survey.points.T, strict=False):
        common[f"reading_{axis}"] = described("reading", column, label, length)
    attrs = {
        "kind": "field",
        "title": f"Field of {survey.labels[-1]}"
        + (f" in {Path(survey.name).name}" if survey.name else ""),
        "correlation": fit.correlation.model,
        "trend": survey.degree,
        "remarks": "\n".join([*survey.notes, *notes]),
    }
    return xr.Dataset(common | variables, attrs=attrs | provenance())


def inference(likelihood: Likelihood, fit: Fit) -> tuple[Fit, str, dict[str, Any], list[str]]:
    """The fit to report, the status, the variables of the interval and the profile, and the cautions."""
    survey = likelihood.survey
    (lower, closed_below), (upper, closed_above) = (likelihood.limit(fit, side) for side in (0, 1))
    if not closed_below:
        lower = 0.0  # every θ under the search bound is the same pure noise
        hidden = ", or its correlation is hidden by noise" if not closed_above else ""
        status = BELOW + hidden
    else:
        status = BEYOND if upper > survey.extent else "ok"
    limits = {
        (True, True): "ok",
        (False, True): "the readings set no lower limit",
        (True, False): "the upper limit is only the search bound",
        (False, False): "the readings set no lower limit, and the upper is only the search bound",
    }[closed_below, closed_above]
    tried = sorted(likelihood.tried)
    rise = [likelihood.tried[point].deviance - fit.deviance for point in tried]
    unit = length_unit(survey)
    variables = {
        "theta_lower": described((), lower, "lower 95% profile limit of θ", unit),
        "theta_upper": described((), upper, "upper 95% profile limit of θ", unit),
        "interval_status": described((), limits, "ok, or which limit the readings do not fix"),
        "approximation": described((), approximation(likelihood), "how the likelihood was found"),
        "trial_theta": described("trial_theta", np.exp(tried), "θ", unit),
        "deviance": described("trial_theta", rise, "rise in −2 log restricted likelihood"),
    }
    notes = list(_cautions(likelihood, fit, status))
    if not closed_below and likelihood.nugget is None:
        fit = _short_range(likelihood, notes)
    return fit, status, variables, notes


def _short_range(likelihood: Likelihood, notes: list[str]) -> Fit:
    """Where noise fits as well as any field, the maximum lies anywhere. Of the equal fits, this
    one calls the least of the scatter an error, so its map claims the least between readings."""
    survey = likelihood.survey
    if len(survey.places) < len(survey.values):  # the repeats measure the error
        return likelihood.at(min(likelihood.tried))
    exact = Likelihood(survey, likelihood.groups, likelihood.model, 0.0)
    fit = exact.best()
    upper, closed = exact.limit(fit, 1)
    notes.append(
        "Reading error cannot be told from the field, so the fit shown has no nugget."
        + (f" If there is truly none, θ is under {upper:.3g} (95%)." if closed else "")
    )
    return fit


def approximation(likelihood: Likelihood) -> str:
    used, total = sum(map(len, likelihood.groups)), len(likelihood.survey.values)
    steps = []
    if used < total:
        steps.append(f"a random {used:,} of the {total:,} readings")
    if len(likelihood.groups) > 1:
        steps.append(f"{len(likelihood.groups)} patches of neighbours, taken as independent")
    return ", in ".join(steps) or "none"


def _cautions(likelihood: Likelihood, fit: Fit, status: str) -> Iterator[str]:
    survey, groups, model = likelihood.survey, likelihood.groups, likelihood.model
    if (how := approximation(likelihood)) != "none":
        yield f"The likelihood is an approximation: it uses {how}."
    if status.startswith(BELOW):
        yield (
            f"The readings show no clear correlation at their spacing of {survey.spacing:.3g}, so a "
            "map says little between them. Take more readings, closer together."
        )
        return
    if status == BEYOND:
        yield (
            f"The readings span {survey.extent:.3g}, too little to bound θ by. Survey a longer "
            "stretch, or set a trend."
        )
    singular = (
        model in ("gaussian", "sine")
        and fit.correlation.theta > _SINGULAR_SPACINGS * survey.spacing
    )
    if singular and fit.ratio < 2 * LEAST_RATIO:
        yield (
            "With no nugget and readings this close, the model is singular. θ then depends on "
            "rounding, and its interval is too narrow."
        )
    if sum(map(len, groups)) <= _ALTERNATIVE_READINGS:
        other = "exponential" if model == "gaussian" else "gaussian"
        alternative = Likelihood(survey, groups, other, likelihood.nugget).best()
        if (gain := fit.deviance - alternative.deviance) > CUTOFF:
            yield (
                f"The {other} correlation fits better (deviance lower by {gain:.1f}) and gives "
                f"θ = {alternative.correlation.theta:.3g}. The interval holds for the {model} model only."
            )
    yield from _anisotropy(survey)


def _anisotropy(survey: Survey) -> Iterator[str]:
    """Compares neighbours along x and along y, where both are about equally far apart."""
    if survey.points.shape[1] == 1:
        return
    single = survey.averaged()
    pairs = spatial.KDTree(single.points).query(single.points, min(5, len(single.values)))[1][:, 1:]
    steps = np.abs(single.points[pairs] - single.points[:, None])
    squares = (single.residuals[pairs] - single.residuals[:, None]) ** 2
    along = [steps[..., axis] > 2 * steps[..., 1 - axis] for axis in (0, 1)]
    if min(mask.sum() for mask in along) < _MIN_PAIRS:
        return
    gaps = [np.median(steps[..., axis][mask]) for axis, mask in enumerate(along)]
    scatter = [squares[mask].mean() for mask in along]
    if max(gaps) < _LIKE_GAPS * min(gaps) and max(scatter) > _ANISOTROPY * min(scatter):
        rough = int(np.argmax(scatter))
        yield (
            f"Neighbours differ much more along {survey.labels[rough]} than along "
            f"{survey.labels[1 - rough]}. θ is one value for all directions, so it lies between theirs."
        )
