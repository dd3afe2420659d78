"""Maximum-likelihood estimates for many samples at once, one sample a row.

SciPy's and OpenTURNS' estimators take one sample a call, which is too slow for a bootstrap.
An estimator gives NaN for a sample whose likelihood has no maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from probmodels.arrays import Array

Parameters = tuple[Array, ...]

# The iterations work on standardised samples, so these are free of the data's units.
_GUMBEL_STEPS = 100  # a safeguard: Newton's method ends far sooner
_GUMBEL_TOLERANCE = 1e-10  # far below the digits that a fit is given to
_GAMMA_STEPS = 6  # Minka's iteration converges in about four
_LARGE_GAMMA_SHAPE = 1e4  # beyond it the starting value is already exact, and a step is noise
_GEV_STEPS = 60  # a sample that takes more is running off to an unbounded likelihood
_GEV_TOLERANCE = 1e-5  # the last step is still taken, which leaves about its square
_LEAST_SHAPE = 1e-8  # stands for ξ = 0, where the GEV's formulas are 0/0
_HESSIAN_STEP = 1e-6  # of forward differences of the exact gradient
_LEAST_CURVATURE = 1e-6  # keeps a Newton step finite along a flat direction
_HALVINGS = 25  # of the line search, by when a step is far below the tolerance


def _mean(x: Array) -> Array:
    return x.mean(axis=1, keepdims=True)


def _normal(x: Array) -> Parameters:
    return _mean(x), x.std(axis=1, keepdims=True)


def _gumbel(x: Array) -> Parameters:
    least, std = x.min(axis=1, keepdims=True), x.std(axis=1, keepdims=True)
    z = (x - least) / std
    centre = _mean(z)
    scale = np.minimum(np.sqrt(6) / np.pi, centre)
    for _ in range(_GUMBEL_STEPS):  # Newton's method on scale = mean − weighted mean
        weight = np.exp(-z / scale)
        total = _mean(weight)
        first = _mean(weight * z) / total
        variance = _mean(weight * z * z) / total - first**2
        step = (scale - centre + first) / (1 + variance / scale**2)
        scale = np.maximum(scale - step, scale / 2)
        if not (np.abs(step) > _GUMBEL_TOLERANCE).any():
            break
    return least - std * scale * np.log(_mean(np.exp(-z / scale))), std * scale


def _weibull(x: Array) -> Parameters:
    loc, scale = _gumbel(-np.log(x))
    return 1 / scale, np.exp(-loc)


def _gamma(x: Array) -> Parameters:
    ratio = x / _mean(x)
    gap = _mean(ratio - 1 - np.log(ratio))  # ln(mean) − mean(ln), without the cancellation
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(_GAMMA_STEPS):  # Minka (2002), Estimating a Gamma distribution
        excess = np.log(shape) - special.digamma(shape) - gap
        better = 1 / (1 / shape + excess / (shape - shape**2 * special.polygamma(1, shape)))
        shape = np.where(shape < _LARGE_GAMMA_SHAPE, better, shape)
    return shape, _mean(x) / shape


def _gev_terms(z: Array, point: Array, gradient: bool) -> Array:
    """The mean negative log-likelihood at (loc, ln scale, ξ), or its gradient."""
    loc, log_scale, xi = point.T[:, :, None]
    xi = np.where(np.abs(xi) < _LEAST_SHAPE, _LEAST_SHAPE, xi)
    u = (z - loc) * np.exp(-log_scale)
    y = np.log1p(xi * u) / xi
    tail = np.exp(-y)
    if not gradient:
        cost = (log_scale + _mean((1 + xi) * y + tail))[:, 0]
        return np.where(np.isnan(cost) | (xi[:, 0] <= -1), np.inf, cost)
    by_y, by_u = 1 + xi - tail, 1 / (1 + xi * u)
    parts = -_mean(by_y * by_u) * np.exp(-log_scale), 1 - _mean(by_y * by_u * u)
    return np.hstack([*parts, _mean(y + by_y * (u * by_u - y) / xi)])


def _gev(x: Array) -> Parameters:
    """Damped Newton steps from the Gumbel fit. Below ξ = −1 the likelihood is unbounded."""
    centre, spread = _gumbel(x)
    z = (x - centre) / spread
    point, found = np.zeros((len(x), 3)), np.zeros(len(x), dtype=bool)
    active = np.arange(len(x))
    for _ in range(_GEV_STEPS):
        sample, here = z[active], point[active]
        gradient = _gev_terms(sample, here, True)
        shifted = [_gev_terms(sample, here + _HESSIAN_STEP * axis, True) for axis in np.eye(3)]
        hessian = (np.stack(shifted, axis=1) - gradient[:, None]) / _HESSIAN_STEP
        finite = np.isfinite(hessian).all(axis=(1, 2))
        hessian[~finite] = np.eye(3)
        curvature, axes = np.linalg.eigh((hessian + hessian.transpose(0, 2, 1)) / 2)
        along = np.einsum("bij,bi->bj", axes, gradient) / np.maximum(
            np.abs(curvature), _LEAST_CURVATURE
        )
        step = -np.einsum("bij,bj->bi", axes, along)
        done = finite & (np.abs(step).max(axis=1) < _GEV_TOLERANCE)
        found[active[done]] = curvature[done, 0] > 0
        point[active[done]] += step[done]
        step /= np.maximum(1, 2 * np.abs(step).max(axis=1, keepdims=True))
        cost, moved = _gev_terms(sample, here, False), np.zeros(len(active), dtype=bool)
        for halvings in range(_HALVINGS):
            trying = np.flatnonzero(finite & ~done & ~moved)
            if not trying.size:
                break
            trial = here[trying] + step[trying] / 2**halvings
            better = _gev_terms(sample[trying], trial, False) < cost[trying]
            point[active[trying[better]]], moved[trying[better]] = trial[better], True
        active = active[moved]
        if not active.size:
            break
    loc, log_scale, xi = np.where(found[:, None], point, np.nan).T[:, :, None]
    return centre + spread * loc, spread * np.exp(log_scale), xi


@dataclass(frozen=True)
class Estimator:
    """`keys` name the parameters as a study does; `law` makes SciPy's distribution of them."""

    keys: tuple[str, ...]
    estimate: Callable[[Array], Parameters]
    law: Callable[..., Any]
    positive: bool = False


ESTIMATORS = {
    "normal": Estimator(("mean", "std"), _normal, stats.norm),
    "lognormal": Estimator(
        ("log_mean", "log_std"),
        lambda x: _normal(np.log(x)),
        lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        positive=True,
    ),
    "gumbel": Estimator(("loc", "scale"), _gumbel, stats.gumbel_r),
    "weibull": Estimator(
        ("shape", "scale"), _weibull, lambda k, scale: stats.weibull_min(k, scale=scale), True
    ),
    "gamma": Estimator(
        ("shape", "scale"), _gamma, lambda k, scale: stats.gamma(k, scale=scale), positive=True
    ),
    "exponential": Estimator(
        ("mean",), lambda x: (_mean(x),), lambda mean: stats.expon(scale=mean), positive=True
    ),
    "uniform": Estimator(
        ("lower", "upper"),
        lambda x: (x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)),
        lambda lower, upper: stats.uniform(lower, upper - lower),
    ),
    "gev": Estimator(
        ("loc", "scale", "shape"), _gev, lambda loc, scale, xi: stats.genextreme(-xi, loc, scale)
    ),
}
