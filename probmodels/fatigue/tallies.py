"""What is kept of a record's cycles, in memory that does not grow with their number."""

from collections.abc import Sequence

import numpy as np

from probmodels.arrays import Array
from probmodels.fatigue.rainflow import Cycles, rainflow

CLASSES = 64  # of range and of mean, as is usual for a rainflow matrix
_LARGEST_KEPT = 1000  # cycles that are never merged
_DROPPED_BITS = 42  # of a range's 52, which leaves classes at most 2⁻¹⁰ of their range wide
_SMALLEST_WIDTH = -1000  # as a power of two
_SHORT = 1_000_000  # readings that are kept, to be cut into exactly equal batches
_SEGMENTS = 2048  # to which the running sums of a longer record are thinned


class Listing:
    """Every cycle up to a `limit`. Past it, all but the largest are merged into narrow classes of
    range, each listed at its cycles' average range and average mean."""

    def __init__(self, limit: float) -> None:
        self._limit, self._size, self.merged = limit, 0, False
        self._parts: list[Array] = [np.empty((3, 0))]

    def add(self, cycles: Cycles) -> None:
        self._parts.append(np.array([cycles.ranges, cycles.means, cycles.counts]))
        self._size += len(cycles.ranges)
        if self._size > max(self._limit, _LARGEST_KEPT):
            self._merge()

    def arrays(self) -> Array:
        """Ranges, means and counts."""
        if self.merged and len(self._parts) > 1:
            self._merge()
        return np.hstack(self._parts)

    def _merge(self) -> None:
        listed = np.hstack(self._parts)
        ranges, means, counts = listed
        largest = np.argpartition(ranges, -_LARGEST_KEPT)[-_LARGEST_KEPT:]
        kept = listed[:, largest]
        counts[largest] = 0
        # The leading bits of a positive float rise with its logarithm.
        classes = ranges.view(np.int64) >> _DROPPED_BITS
        classes -= classes.min()
        sums = np.array(
            [np.bincount(classes, w) for w in (ranges * counts, means * counts, counts)], float
        )
        sums = sums[:, sums[2] > 0]
        sums[:2] /= sums[2]
        self._parts, self._size, self.merged = [np.hstack([kept, sums])], 0, True


class Matrix:
    """Cycles by range and mean. A class's width is a power of two, and doubles as the record
    outgrows it, so the counts are exact without the extremes being known beforehand."""

    def __init__(self) -> None:
        self.counts = np.zeros((CLASSES, CLASSES))
        self._low, self._high = np.array([0, np.inf]), np.array([0, -np.inf])
        self._width, self._first = np.ones(2), np.zeros(2)

    def edges(self, axis: int) -> Array:
        """A class holds its lower edge."""
        return (self._first[axis] + np.arange(CLASSES + 1)) * self._width[axis]

    def add(self, cycles: Cycles) -> None:
        if not len(cycles.ranges):
            return
        rows, columns = np.nonzero(self.counts)
        earlier = self.edges(0)[rows], self.edges(1)[columns], self.counts[rows, columns]
        self._low[1] = min(self._low[1], cycles.means.min())
        self._high = np.maximum(self._high, [cycles.ranges.max(), cycles.means.max()])
        # Means that hardly differ are shown at the scale of the ranges.
        span = np.maximum(self._high - self._low, self._high[0] / 4)
        self._width = 2.0 ** np.maximum(np.ceil(np.log2(span / (CLASSES - 2))), _SMALLEST_WIDTH)
        self._first = np.floor(self._low / self._width)
        self.counts = self._binned(*earlier) + self._binned(
            cycles.ranges, cycles.means, cycles.counts
        )

    def _binned(self, ranges: Array, means: Array, counts: Array) -> Array:
        column = np.floor(means / self._width[1]) - self._first[1]
        cells = (np.floor(ranges / self._width[0]) * CLASSES + column).astype(np.intp)
        return np.bincount(cells, counts, CLASSES**2).reshape(CLASSES, CLASSES).astype(float)


class Batches:
    """Σ n·Sᵐ in equal parts of a record, for each of the `slopes` m."""

    def __init__(self, slopes: Sequence[float]) -> None:
        self._slopes = np.array(slopes)[:, None]
        self._short: list[Array] | None = []
        self._running = [np.zeros(1 + len(slopes))]  # the readings so far, and the sums so far

    def add(self, values: Array, closed: Sequence[Cycles]) -> None:
        if not len(self._slopes):
            return
        now = self._running[-1] + np.r_[np.isfinite(values).sum(), sum(map(self._sums, closed))]
        self._running.append(now)
        if len(self._running) > 2 * _SEGMENTS:
            readings = [each[0] for each in self._running]
            kept = np.unique(np.searchsorted(readings, np.linspace(0, now[0], _SEGMENTS)))
            self._running = [*(self._running[i] for i in kept[:-1]), now]
        if now[0] > _SHORT:
            self._short = None
        elif self._short is not None:
            empty = np.isnan(values)
            self._short.append(values[~(empty & np.r_[False, empty[:-1]])])

    def sums(self, parts: int) -> Array:
        """Over (part, slope). In a long record a cycle belongs to the part that closes it."""
        if self._short is None:
            readings, *sums = np.array(self._running).T
            edges = np.linspace(0, readings[-1], parts + 1)
            return np.diff([np.interp(edges, readings, each) for each in sums]).T
        values, found = np.concatenate(self._short), np.zeros((parts, len(self._slopes)))
        split = np.array_split(np.flatnonzero(np.isfinite(values)), parts)
        for row, some in zip(found, split, strict=True):
            if len(some) > 2:
                row[:] = self._sums(rainflow(values[some[0] : some[-1] + 1], gaps="split"))
        return found

    def _sums(self, cycles: Cycles) -> Array:
        return cycles.ranges**self._slopes @ cycles.counts
