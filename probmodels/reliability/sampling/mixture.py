"""Gaussian mixtures in standard space, the proposals of importance sampling."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.vq import kmeans2

from probmodels.arrays import Array, Indices

_LOOSE_SHARE = 0.3  # of a narrow component's samples, drawn from its loosened twin
_SAMPLES_PER_AXIS = 25  # from which a full covariance matrix is better than a sparse one
_CLUSTER_COUNTS = (3, 8)  # a few separate regions, or one that is bent
_SAMPLES_PER_CLUSTER = 8  # the fewest that place a Gaussian usefully


@dataclass(frozen=True)
class Gaussian:
    """`stds` along the orthonormal columns of `axes`, and `rest` in every other direction."""

    mean: Array
    axes: Array
    stds: Array
    rest: float = 1.0

    @classmethod
    def round(cls, mean: Array, std: float = 1.0) -> "Gaussian":
        return cls(mean, np.empty((len(mean), 0)), np.empty(0), std)

    def place(self, z: Array) -> Array:
        """Standard normal rows, carried to this distribution."""
        return self.mean + self.rest * z + (z @ self.axes * (self.stds - self.rest)) @ self.axes.T

    def moved(self, z: Array) -> "Gaussian":
        """The same shape, centred on the point `z` of this distribution."""
        return replace(self, mean=self.place(z))

    def whiten(self, u: Array) -> Array:
        """The inverse of `place`."""
        return Gaussian(0 * self.mean, self.axes, 1 / self.stds, 1 / self.rest).place(u - self.mean)

    def carry(self, inner: "Gaussian") -> "Gaussian":
        """The distribution of `place(v)`, where v follows `inner`."""
        if self.is_standard:
            return inner
        mean = self.place(inner.mean)
        axes, stds, _ = np.linalg.svd((self.place(inner.place(np.eye(len(mean)))) - mean).T)
        return Gaussian(mean, axes, stds)

    def embedded(self, own: Indices, dimension: int) -> "Gaussian":
        """This in the coordinates `own` of a larger space, and standard in the others."""
        if len(own) == dimension:
            return self
        axes, stds = self.axes, self.stds
        if self.rest != 1:
            others = np.linalg.qr(axes, mode="complete")[0][:, len(stds) :]
            axes, stds = np.hstack([axes, others]), np.r_[stds, [self.rest] * others.shape[1]]
        mean, lifted = np.zeros(dimension), np.zeros((dimension, len(stds)))
        mean[own], lifted[own] = self.mean, axes
        return Gaussian(mean, lifted, stds)

    @property
    def is_standard(self) -> bool:
        return self.is_loose and self.rest == 1 and not self.mean.any()

    def log_ratio(self, u: Array, squares: Array) -> Array:
        """ln(density / standard normal density); `squares` is |u|²."""
        others = len(self.mean) - len(self.stds)
        if not len(self.stds):
            distance = (squares - 2 * (u @ self.mean) + self.mean @ self.mean) / self.rest**2
        else:
            centred = u - self.mean
            along = (centred @ self.axes) ** 2
            distance = along @ self.stds**-2.0
            if others:
                distance += (np.vecdot(centred, centred) - along.sum(axis=1)) / self.rest**2
        return (squares - distance) / 2 - np.log(self.stds).sum() - others * np.log(self.rest)

    def loosened(self) -> "Gaussian":
        """A twin that is nowhere much narrower than the variables, which bounds the weights."""
        growth = 1 + 0.4 / np.sqrt(len(self.mean))
        others = len(self.mean) - len(self.stds)
        rest = self.rest * growth if others > 8 else max(self.rest * growth, 1.0)
        return replace(self, stds=np.maximum(self.stds * growth, 1.0), rest=rest)

    @property
    def is_loose(self) -> bool:
        return not len(self.stds) and self.rest >= 1


def fit_gaussian(u: Array, weights: Array, effective: float) -> Gaussian:
    """Keeps only what `effective` independent samples can tell from noise, so that it works in
    hundreds of dimensions."""
    dimension = u.shape[1]
    weights = weights / weights.sum()
    mean = weights @ u
    centred = u - mean
    covariance = (centred.T * weights) @ centred + 1e-14 * np.eye(dimension)
    inflation = 1 + (2 + min(dimension, 5)) / effective
    if effective > _SAMPLES_PER_AXIS * dimension or dimension <= 3:
        variances, axes = np.linalg.eigh(covariance)
        return Gaussian(mean, axes, 1.1 * np.sqrt(np.maximum(variances, 1e-14) * inflation))

    noise = np.diag(covariance) / effective
    mean = mean * np.maximum(1 - noise / np.maximum(mean**2, 1e-300), 0)
    # Failure lies along the mean, so that direction keeps its own variance.
    lead = mean / np.linalg.norm(mean) if mean.any() else np.eye(dimension)[0]
    across = np.linalg.qr(np.column_stack([lead, np.eye(dimension)]))[0][:, 1:]
    variances, vectors = np.linalg.eigh(across.T @ covariance @ across)
    # Eigenvalues inside Marchenko and Pastur's range are what pure noise would give.
    reach = 1.25 * np.sqrt(dimension / effective)
    bulk = variances.mean()
    for _ in range(3):
        spiked = variances > bulk * (1 + reach) ** 2
        if reach < 0.9:
            spiked |= variances < bulk * (1 - reach) ** 2 / 2
        if spiked.all():
            break
        bulk = variances[~spiked].mean()
    axes = np.column_stack([lead, across @ vectors[:, spiked]])
    kept = np.maximum([lead @ covariance @ lead, *variances[spiked]], 1e-14)
    return Gaussian(
        mean, axes, 1.15 * np.sqrt(kept * inflation), np.sqrt(bulk * (1 + 1 / effective))
    )


def effective_size(weights: Array) -> float:
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))


def fit_clusters(
    u: Array, weights: Array, effective: float, rng: np.random.Generator, frame: Gaussian
) -> list[Gaussian]:
    """Gaussians for the whole cloud and for ever finer clusters of it, to choose among later.

    What the samples cannot resolve is taken from `frame`.
    """
    u = frame.whiten(u)
    whole = fit_gaussian(u, weights, effective)
    found = [whole]
    projected = u @ whole.axes
    drawn = projected[rng.choice(len(u), 600, p=weights / weights.sum())]
    distinct = len(np.unique(drawn, axis=0))
    per_sample = effective / effective_size(weights)
    for count in _CLUSTER_COUNTS:
        if min(effective, distinct) < _SAMPLES_PER_CLUSTER * count:
            break
        with warnings.catch_warnings(action="ignore"):  # an empty cluster is simply skipped
            centres, _ = kmeans2(drawn, count, iter=8, minit="++", rng=rng)
        labels = (np.vecdot(centres, centres) - 2 * projected @ centres.T).argmin(axis=1)
        for label in np.unique(labels):
            member = labels == label
            size = per_sample * effective_size(weights[member])
            if size >= 4:
                found.append(fit_gaussian(u[member], weights[member], size))
    return [frame.carry(gaussian) for gaussian in found]


@dataclass(frozen=True)
class Mixture:
    """The first component is the variables' own distribution, so no weight exceeds 1 / its share.
    A narrow component always comes with its loosened twin."""

    components: Sequence[Gaussian]
    shares: Array

    @property
    def prior_share(self) -> float:
        return float(self.shares[0])

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        u = rng.standard_normal((size, len(self.components[0].mean)))
        ends = np.cumsum(rng.multinomial(size, self.shares))
        for component, rows in zip(self.components, np.split(u, ends[:-1]), strict=True):
            loose = 0 if component.is_loose else rng.binomial(len(rows), _LOOSE_SHARE)
            if loose:
                rows[:loose] = component.loosened().place(rows[:loose])
            rows[loose:] = component.place(rows[loose:])
        return u

    def log_ratios(self, u: Array) -> Array:
        """Each component's ln(density / standard normal density), over (component, sample)."""
        squares = np.vecdot(u, u)
        rows = []
        for component in self.components:
            row = component.log_ratio(u, squares)
            if not component.is_loose:
                loose = component.loosened().log_ratio(u, squares)
                row = np.logaddexp(row + np.log(1 - _LOOSE_SHARE), loose + np.log(_LOOSE_SHARE))
            rows.append(row)
        return np.array(rows)

    def log_ratio(self, log_ratios: Array) -> Array:
        top = log_ratios.max(axis=0)
        return top + np.log(self.shares @ np.exp(log_ratios - top))
