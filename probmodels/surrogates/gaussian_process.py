"""Kriging with a linear trend and a choice of kernels, for active learning.

That refits at every step, predicts at thousands of points, and needs the joint covariance of a
batch. OpenTURNS' process takes its options from global state, which our calls must not depend on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from probmodels.arrays import Array

_NUGGET = 1e-14  # of the variance, for each point: enough for a Cholesky factor of clustered points
_LENGTHS = np.log([0.05, 300.0])  # for inputs that span a few units
_USUAL_LENGTH, _LOG_SPREAD = 4.0, 1.5  # a weak prior, lest a few points dismiss an input
_BLOCK = 500  # points predicted at once, so that the work stays in the cache

# From rough to smooth: the correlation k at a scaled distance r, and −k′(r) / r.
KERNELS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "Matérn 3/2": (lambda r: (1 + r) * np.exp(-r), lambda r: np.exp(-r)),
    "Matérn 5/2": (
        lambda r: (1 + r * (1 + r / 3)) * np.exp(-r),
        lambda r: (1 + r) * np.exp(-r) / 3,
    ),
    "Gaussian": (lambda r: np.exp(-r * r / 8), lambda r: np.exp(-r * r / 8) / 4),
}
# Of the likelihood; rough lengths do, since every step refits them.
_COLD_CALLS, _WARM_CALLS = 15, 6
_RANK_TOLERANCE = 1e-10  # of the largest singular value, below which one is rounding


@dataclass(frozen=True)
class Process:
    """`whitener` is the inverse of the correlation's Cholesky factor; `trend` and `residual` are
    whitened by it, and `trend_whitener` then makes the trend's columns orthonormal."""

    x: Array
    kernel: str
    lengths: Array
    variance: float
    whitener: Array
    trend: Array
    trend_whitener: Array
    slopes: Array
    residual: Array

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and standard deviation at each row."""
        mean, share = np.empty((2, len(x)))
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            cross, trend_error = self._parts(x[rows])
            mean[rows] = _linear(x[rows]) @ self.slopes + cross @ self.residual
            share[rows] = 1 - np.vecdot(cross, cross) + np.vecdot(trend_error, trend_error)
        return mean, np.sqrt(self.variance * np.maximum(share, _NUGGET * len(self.x)))

    def correlation(self, x: Array) -> Array:
        """Between the errors of the predictions at the rows."""
        cross, trend_error = self._parts(x)
        joint = (
            KERNELS[self.kernel][0](_distances(x, x, self.lengths))
            - cross @ cross.T
            + trend_error @ trend_error.T
        )
        variance = np.maximum(np.diag(joint), _NUGGET * len(self.x))
        np.fill_diagonal(joint, variance)
        std = np.sqrt(variance)
        return np.asarray(np.clip(joint / np.outer(std, std), -1, 1))

    def refitted(self, x: Array, y: Array) -> "Process":
        """Through other points, with the same kernel, lengths and variance."""
        return replace(_conditioned(x, y, self.kernel, self.lengths), variance=self.variance)

    def left_out(self, y: Array) -> tuple[Array, Array]:
        """The mean and standard deviation at each training point from the others (Dubrule, 1983)."""
        basis = self.trend @ self.trend_whitener
        projected = self.whitener - basis @ (basis.T @ self.whitener)
        precision = np.maximum((projected**2).sum(axis=0), _NUGGET)
        return y - self.residual @ self.whitener / precision, np.sqrt(self.variance / precision)

    def _parts(self, x: Array) -> tuple[Array, Array]:
        cross = KERNELS[self.kernel][0](_distances(x, self.x, self.lengths)) @ self.whitener.T
        return cross, (_linear(x) - cross @ self.trend) @ self.trend_whitener


def fit_process(x: Array, y: Array, last: Process | None = None) -> Process:
    """With the most probable kernel and lengths, or with the kernel of the `last` fit and lengths
    near its own, which is quicker. Needs more rows than inputs + 2."""
    start = np.log(last.lengths if last else np.full(x.shape[1], _USUAL_LENGTH))
    scaled = (y - y.mean()) / (y.std() or 1.0)
    searches = {
        kernel: optimize.minimize(
            _cost, start, (x, scaled, kernel), "L-BFGS-B", jac=True, bounds=[_LENGTHS] * len(start),
            options={"maxfun": _WARM_CALLS if last else _COLD_CALLS, "ftol": 1e-4},
        )
        for kernel in ([last.kernel] if last else KERNELS)
    }  # fmt: skip
    kernel = min(searches, key=lambda name: searches[name].fun)
    return _conditioned(x, y, kernel, np.exp(searches[kernel].x))


def _conditioned(x: Array, y: Array, kernel: str, lengths: Array) -> Process:
    correlation = KERNELS[kernel][0](_distances(x, x, lengths)) + _NUGGET * len(x) * np.eye(len(x))
    whitener = linalg.lapack.dtrtri(linalg.cholesky(correlation, lower=True), lower=1)[0]
    trend, white = whitener @ _linear(x), whitener @ y
    # An input that has had only one value so far has no slope.
    left, sizes, right = np.linalg.svd(trend, full_matrices=False)
    kept = sizes > _RANK_TOLERANCE * sizes[0]
    trend_whitener = right[kept].T / sizes[kept]
    slopes = trend_whitener @ (left[:, kept].T @ white)
    residual = white - trend @ slopes
    variance = max(residual @ residual / (len(x) - kept.sum()), 1e-16 * np.mean(y**2), 1e-200)
    return Process(x, kernel, lengths, variance, whitener, trend, trend_whitener, slopes, residual)


def _cost(log_lengths: Array, x: Array, y: Array, kernel: str) -> tuple[float, Array]:
    """−ln(restricted likelihood × prior), and its gradient."""
    fit = _conditioned(x, y, kernel, np.exp(log_lengths))
    free = len(x) - fit.trend_whitener.shape[1]
    prior_score = (log_lengths - np.log(_USUAL_LENGTH)) / _LOG_SPREAD
    cost = (free * np.log(fit.variance) + prior_score @ prior_score) / 2 - np.log(
        np.diag(fit.whitener)
    ).sum()
    cost -= np.log(np.linalg.norm(fit.trend_whitener, axis=0)).sum()

    weights = fit.whitener.T @ fit.residual
    trend_part = fit.whitener.T @ (fit.trend @ fit.trend_whitener)
    sensitivity = (
        fit.whitener.T @ fit.whitener
        - trend_part @ trend_part.T
        - np.outer(weights, weights / fit.variance)
    )
    z = 2 * x / fit.lengths
    sensitivity *= KERNELS[kernel][1](_distances(x, x, fit.lengths))
    np.fill_diagonal(sensitivity, 0)
    gradient = sensitivity.sum(axis=1) @ z**2 - (z * (sensitivity @ z)).sum(axis=0)
    return float(cost), gradient + prior_score / _LOG_SPREAD


def _linear(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])


def _distances(a: Array, b: Array, lengths: Array) -> Array:
    return np.asarray(cdist(2 * a / lengths, 2 * b / lengths))
