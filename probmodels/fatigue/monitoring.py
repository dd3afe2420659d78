"""Counting a monitored record of any length: its cycles, their matrix, and the damage of each day."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from probmodels.arrays import Array
from probmodels.fatigue.health import Health
from probmodels.fatigue.rainflow import Cycles, ForgetfulCounter
from probmodels.fatigue.sn import SNCurve
from probmodels.fatigue.tallies import Batches, Listing, Matrix
from probmodels.io.records import Chunk, Signals

LISTED_CYCLES = 1_000_000  # of all columns together; a spreadsheet holds no more rows
_LEAST_LISTED = 50_000  # of each column, however many there are
_LISTED_REVERSALS = 100_000  # of the residues that gaps have cut off
_SLICE = 32_768  # readings counted at once, which is how finely `Batches` can cut a long record


@dataclass(frozen=True)
class Weighing:
    """How cycles become damage. `correct` gives the ranges at zero mean, from ranges and means."""

    slope: float = 3.0
    curve: SNCurve | None = None
    correct: Callable[[Array, Array], Array] | None = None


@dataclass
class Day:
    """What a day adds. `power` is Σ n·Sᵐ, in units of the record's largest range."""

    readings: int = 0
    cycles: float = 0.0
    power: float = 0.0
    damage: float = 0.0
    low: float = np.inf
    high: float = -np.inf

    @property
    def spread(self) -> float:
        return max(self.high - self.low, 0.0)


class Channel:
    """One column's count. `days` has the one key None if the record has no times."""

    def __init__(self, residue: str, weighing: Weighing, listed: float, slopes: Sequence[float]) -> None:  # fmt: skip
        self.weighing, self.file, self.reversals = weighing, "", 0
        self.listing, self.matrix, self.health = Listing(listed), Matrix(), Health()
        self.batches = Batches(slopes)
        self.days: defaultdict[int | None, Day] = defaultdict(Day)
        self._counter = ForgetfulCounter(residue=residue, gaps="split")
        self._day: int | None = None
        self._residues: list[Array] = []
        self._largest = 0.0

    def add(self, chunk: Chunk) -> None:
        if chunk.day != self._day and self.days:
            # The open residue counts for the day that built it, until later days close it.
            unclosed = self._counter.finish()
            self._weigh(unclosed, self.days[self._day])
            self._weigh(replace(unclosed, counts=-unclosed.counts), self.days[chunk.day])
        self._day, self.file = chunk.day, chunk.file
        day, before = self.days[chunk.day], self.health.readings
        self.health.add(chunk)
        day.readings += self.health.readings - before
        day.low = float(np.fmin.reduce(chunk.values, initial=day.low))
        day.high = float(np.fmax.reduce(chunk.values, initial=day.high))
        for start in range(0, len(chunk.values), _SLICE):
            values = chunk.values[start : start + _SLICE]
            closed = [self._counter.add(values)]
            if ended := self._counter.cut_off():
                self._keep_residue(ended.residue)
                closed.append(ended)
            self.batches.add(values, closed)
            for cycles in closed:
                self._tally(cycles)

    def finish(self) -> None:
        last = self._counter.finish()
        self._keep_residue(last.residue)
        self._tally(last)

    def cycles(self) -> Cycles:
        ranges, means, counts = self.listing.arrays()
        return Cycles(ranges, means, counts, np.concatenate([[], *self._residues])[:-1])

    def equivalent_range(self) -> float:
        days = self.days.values()
        mean = sum(day.power for day in days) / (sum(day.cycles for day in days) or 1)
        return float(self._largest * max(mean, 0) ** (1 / self.weighing.slope))

    def _keep_residue(self, residue: Array) -> None:
        if len(residue) and self.reversals < _LISTED_REVERSALS:
            self._residues.append(np.r_[residue, np.nan])
        self.reversals += int(np.isfinite(residue).sum())

    def _tally(self, cycles: Cycles) -> None:
        if len(cycles.ranges):
            self.listing.add(cycles)
            self.matrix.add(cycles)
            self._weigh(cycles, self.days[self._day])

    def _weigh(self, cycles: Cycles, day: Day) -> None:
        weighing, counts = self.weighing, cycles.counts
        ranges = (
            weighing.correct(cycles.ranges, cycles.means) if weighing.correct else cycles.ranges
        )
        if (largest := float(ranges.max(initial=0))) > self._largest:
            for each in self.days.values():  # scaled, so that a steep slope cannot overflow
                each.power *= (self._largest / largest) ** weighing.slope
            self._largest = largest
        day.cycles += float(counts.sum())
        day.power += float(np.sum(counts * (ranges / (self._largest or 1)) ** weighing.slope))
        if weighing.curve is not None:
            harmful = ranges >= weighing.curve.cutoff_mpa  # few, in a gauge's record
            day.damage += float(
                np.sum(counts[harmful] * weighing.curve.cycle_damage(ranges[harmful]))
            )


def monitor(
    signals: Signals, *, residue: str = "half", weighing: Weighing | None = None,
    listed: float = LISTED_CYCLES, slopes: Sequence[float] = (),
) -> list[Channel]:  # fmt: skip
    """Count each column to the record's end. `slopes` are those for which `batches` are wanted."""
    each = max(listed / len(signals.columns), _LEAST_LISTED)
    channels = [Channel(residue, weighing or Weighing(), each, slopes) for _ in signals.columns]
    for chunk in signals:
        channels[chunk.channel].add(chunk)
    for channel in channels:
        channel.finish()
    return channels
