"""Rows that sum up the readings and are not among them, known by their values and their form."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from probmodels.arrays import Array
from probmodels.io.rows.cells import as_written, is_gap, shown_mark

FOOT = 12  # rows that one summary may have
_WORDS = (
    r"(grand |sub-?)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|std|sd|"
    r"std?\.? ?dev(iation)?|standard deviation|variance|cov|summe|mittelwert|"
    r"[合总小]计|平均值?|均值|标准差|变异系数|最[大小]值"
)
_CERTAIN = re.compile(rf"({_WORDS})( value)?\.? ?([(\[（][^\d]*[)\]）])?[:：]?", re.I)
_LIKELY = re.compile(rf"({_WORDS})(?![a-z]|[-_ ]?\d)", re.I)  # but not a label such as SD-3
_READINGS_OWN = ("minimum", "maximum", "median")  # which a reading often equals
# How rarely a reading may give the same values by chance, for rows to be skipped: closing rows with
# a label of their own; rows only parted by a gap, or amid the table; rows like any other.
_LABELLED, _PARTED, _UNMARKED = 0.25, 0.05, 1e-4
_WORTH_A_NOTE = 0.01
_CHOICES = 4  # statistics that are about as large as a reading
_EMPTY, _NUMBER, _WORD = "", "0", "a"  # forms of a cell; any other is a label such as C12


@dataclass(frozen=True)
class Summary:
    rows: range  # positions among the rows given
    reason: str  # the labels, or the statistics that the values equal
    certain: bool


@dataclass(frozen=True)
class _Match:
    """The statistic that each row of a block equals, or "", and the chance that readings would."""

    statistics: list[str]
    chance: float

    @property
    def count(self) -> int:
        return sum(map(bool, self.statistics))

    @property
    def names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.statistics) if name]


def find(
    rows: list[list[str]], numbers: Sequence[int], whole: Callable[[int], list[str]] | None = None
) -> list[Summary]:
    """`numbers` are the rows' in the file. If these only end a table, `whole` gives its columns."""
    found = _Search(rows, numbers, whole).summaries() if len(rows) > 2 else []
    labels = [_label(row) for row in rows]
    if count := _closing(labels[-FOOT:]):  # whose values may be those of a larger table
        start = len(rows) - count
        if not any(s.certain and s.rows.start <= start and s.rows.stop == len(rows) for s in found):
            found = [summary for summary in found if summary.rows.stop <= start]
            found.append(Summary(range(start, len(rows)), ", ".join(labels[start:]), True))
    known = {index for summary in found for index in summary.rows}
    likely = [i for i, label in enumerate(labels) if i not in known and _LIKELY.match(label)]
    if len(likely) <= len(rows) / 2:  # or else such words are how the table labels its readings
        found += [Summary(range(i, i + 1), f"{labels[i]!r:.40}", False) for i in likely]
    return sorted(found, key=lambda summary: summary.rows.start)


def _label(row: list[str]) -> str:
    return next((cell.strip() for cell in row if cell.strip()), "")


def _closing(labels: list[str]) -> int:
    """How many of the last rows are a summary by their labels alone."""
    first = next((i for i, label in enumerate(labels) if _CERTAIN.fullmatch(label)), 0)
    unbroken = all(_CERTAIN.fullmatch(label) or label in ("n", "N") for label in labels[first:])
    return len(labels) - first if first and unbroken else 0


def _form(cell: str, value: float) -> str:
    if not math.isnan(value):
        return _NUMBER
    if is_gap(cell):
        return _EMPTY
    if not re.search(r"\d", cell):
        return _WORD
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell.strip()))


class _Search:
    """Goes down a table, learning what its readings look like."""

    def __init__(
        self,
        rows: list[list[str]],
        numbers: Sequence[int],
        whole: Callable[[int], list[str]] | None,
    ) -> None:
        self.rows, self.numbers, self.whole = rows, numbers, whole and cache(whole)
        self.mark = shown_mark(cell for row in rows[:FOOT] + rows[-FOOT:] for cell in row) or "."
        written = np.array([[as_written(cell, self.mark) for cell in row] for row in rows])
        self.values, self.digits = written[..., 0], written[..., 1]
        self.forms = [
            list(map(_form, row, values))
            for row, values in zip(rows, self.values.tolist(), strict=True)
        ]
        self.readings = [0, 1]
        self.seen = [set(pair) for pair in zip(*self.forms[:2], strict=True)]
        self.key = next((j for j, form in enumerate(self.forms[0]) if form), 0)
        self.group = 0  # where, in `readings`, those since the last summary start

    def summaries(self) -> list[Summary]:
        found, at = [], 2
        while at < len(self.rows):
            if summary := self._summary_at(at):
                found.append(summary)
                at, self.group = summary.rows.stop, len(self.readings)
                continue
            self.readings.append(at)
            for seen, form in zip(self.seen, self.forms[at], strict=True):
                seen.add(form)
            at += 1
        # Chance may give one group's mean, but hardly each group's under the same label.
        labels = Counter(self._words(s.rows.start) for s in found if self._labelled(s.rows.start))
        return [
            Summary(s.rows, s.reason, s.certain or labels[self._words(s.rows.start)] > 1)
            for s in found
        ]

    def _summary_at(self, at: int) -> Summary | None:
        end, labelled, parted = len(self.rows), self._labelled(at), self._parted(at)
        near_end = end - at <= FOOT
        if not (near_end or (self.whole is None and labelled)) or self._is_reading(at):
            return None
        if self.whole and not (labelled or parted or self._far_out(at)):
            return None
        stop = at + 1
        while stop < min(end, at + FOOT) and not self._is_reading(stop):
            if labelled and not self._labelled(stop):
                break
            stop += 1
        block, closing = range(at, stop), stop == end
        if not closing and (self.whole or not labelled):
            return None
        if not labelled and not self._best_match(block[:1], self.readings).count:
            return None
        match = self._best_match(block, self.readings)
        if not match.count or (not match.statistics[0] and not self._opens(block, match)):
            # A last row with a word where the readings are numbered may be a characteristic value.
            named = self.forms[at][self.key] == _WORD and _WORD not in self.seen[self.key]
            stray = named and at == end - 1
            if stray and len(self.readings) > 3 and np.isfinite(self.values[at]).any():
                return Summary(block[:1], f"{self._words(at)!r:.40}", False)
            return None
        if (certain := self._verdict(block, match)) is None:
            return None
        words = [self._words(i) for i in block]
        if labelled and all(words):
            return Summary(block, ", ".join(word[:40] for word in words), certain)
        return Summary(block, f"the {', '.join(match.names)} of the rows above", certain)

    def _verdict(self, block: range, match: _Match) -> bool | None:
        """Whether rows that equal some statistics are surely a summary; None if they are data."""
        at = block.start
        others = sum(np.isfinite(self.values[block]).any(axis=1)) - match.count
        if self._labelled(at):
            limit = _LABELLED if block.stop == len(self.rows) and others <= match.count else _PARTED
            ends = not others and {"minimum", "maximum"} <= {*match.names}
            if match.chance < limit or ends or _CERTAIN.fullmatch(self._words(at)):
                return True
            return False if match.chance < 1 or block.stop == len(self.rows) else None
        # Among so many statistics, each further row finds one to equal more easily.
        chance = match.chance * _CHOICES ** (len(block) - 1)
        if self._parted(at) and {"mean", "sum"} & {*match.names} and others <= len(match.names):
            return chance < _PARTED if match.chance < 1 else None
        usual = match.statistics == ["sum"] or {"mean", "standard deviation"} <= {*match.names}
        if not (usual or match.names == ["mean"]) or others > usual or len(block) > at:
            return None
        if usual and chance < (_UNMARKED if self._far_out(at) else _UNMARKED**2):
            return True
        if not usual and chance < _PARTED and self._has_more_digits(at):
            return True
        worded = _WORD in self.forms[at]
        return False if chance < (_LABELLED if worded else _WORTH_A_NOTE) else None

    def _has_more_digits(self, at: int) -> bool:
        """Than any reading, as a mean has."""
        finer = self.digits[at] < np.fmin.reduce(self.digits[self.readings])
        return len(self.readings) > 3 and bool(finer[np.isfinite(self.values[at])].all())

    def _opens(self, block: range, match: _Match) -> bool:
        """Whether a first row that equals nothing belongs to the summary and not above it."""
        if not self._labelled(block.start) or match.chance >= _PARTED / len(block):
            return False
        if np.isnan(self.values[block.start]).all():  # its title
            return True
        return self._best_match(block[1:], [*self.readings, block.start]).count < match.count

    def _words(self, at: int) -> str:
        pairs = zip(self.rows[at], self.forms[at], strict=True)
        return " ".join(cell.strip() for cell, form in pairs if form not in (_EMPTY, _NUMBER))

    def _labelled(self, at: int) -> bool:
        """Whether the row has a label unlike the readings', or lacks the one that they have."""
        for column, (form, seen) in enumerate(zip(self.forms[at], self.seen, strict=True)):
            no_label = form == _EMPTY and (column == self.key or _NUMBER not in seen)
            if form not in seen and (no_label or form not in (_EMPTY, _NUMBER)):
                return True
        return False

    def _parted(self, at: int) -> bool:
        """By a gap, where the readings before it have none."""
        steps = np.diff(self.numbers[max(at - 3, 0) : at + 1])
        return bool(steps[-1] > steps[:-1].max())

    def _is_reading(self, at: int) -> bool:
        """Whether the row carries on the readings' numbering, times or positions."""
        last = self.readings[-3:]
        for column, form in enumerate(self.forms[at]):
            numbered = form not in (_EMPTY, _NUMBER, _WORD) and form in self.seen[column]
            if numbered and self.rows[last[-1]][column] != self.rows[at][column]:
                return True
        steps = np.diff(self.values[[*last, at], self.key])
        steady = steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.05, atol=0)
        return bool(steady and len(self.seen) > 1)

    def _far_out(self, at: int) -> bool:
        """Whether the rows from here hold a value well outside the readings' range."""
        above, foot = self.values[self.readings], self.values[at:]
        low, high = np.fmin.reduce(above), np.fmax.reduce(above)
        return bool(((high > low) & ((foot > 2 * high - low) | (foot < 2 * low - high))).any())

    def _best_match(self, block: range, readings: list[int]) -> _Match:
        groups = [readings] + [readings[self.group :]] * (0 < self.group < len(readings) - 1)
        matches = [self._match(block, group) for group in groups]
        return min(matches, key=lambda match: (-match.count, match.chance))

    def _match(self, block: range, readings: list[int]) -> _Match:
        columns = {}
        for column in np.flatnonzero(np.isfinite(self.values[block]).any(axis=0)).tolist():
            above = self.values[readings, column]
            if self.whole:
                earlier = self.whole(column)[: -len(self.rows)]
                above = np.r_[[as_written(cell, self.mark)[0] for cell in earlier], above]
            if (above := above[np.isfinite(above)]).size > 1 and np.ptp(above) > 0:
                columns[column] = _Column(above, np.fmin.reduce(self.digits[readings, column]))
        statistics, chances = [], dict[str, float]()
        for at in block:
            cells = [
                dict(column.equalled(self.values[at, j], self.digits[at, j]))
                for j, column in columns.items()
                if np.isfinite(self.values[at, j])
            ]
            name, chance = _shared_statistic(cells, chances)
            statistics.append(name)
            chances.setdefault(name, chance)
        return _Match(statistics, float(np.prod(list(chances.values()))))


def _shared_statistic(cells: list[dict[str, float]], taken: dict[str, float]) -> tuple[str, float]:
    """That which most of a row's cells equal. A closing row may mix sums and means."""
    votes = Counter(name for cell in cells for name in cell)
    mixed = all("sum" in cell or "mean" in cell for cell in cells)
    shared = [
        # Columns may rise and fall together, so several prove no more than one.
        (name in taken, min(cell.get(name, 1.0) for cell in cells), name)
        for name, count in votes.items()
        if count > len(cells) / 2 or (mixed and name in ("sum", "mean"))
    ]
    _, chance, name = min(shared, default=(False, 1.0, ""))
    return name, chance


class _Column:
    """The statistics of one column's readings, whose last digit is worth `digit`."""

    def __init__(self, readings: Array, digit: float) -> None:
        self.readings, count = readings, len(readings)
        with np.errstate(all="ignore"):
            self.mean, self.std = readings.mean(), readings.std(ddof=1)
            spreads = np.array([self.std, readings.std()])
            ratios = np.abs(spreads / self.mean)
            # The statistics may be those of readings with more digits than were saved.
            hidden = digit / np.sqrt(count) if digit < 1 else 0.0
            self.statistics: dict[str, tuple[Iterable[float], float | None]] = {
                "mean": ([self.mean], hidden),
                "standard deviation": (spreads, hidden),
                "count": ([count], None),
                "sum": ([readings.sum()], hidden * count),
                "coefficient of variation": ([*ratios, *100 * ratios], 0.0),
                "variance": (spreads**2, 0.0),
                "standard error": ([self.std / np.sqrt(count)], 0.0),
                "range": ([np.ptp(readings)], None),
                "minimum": ([readings.min()], None),
                "maximum": ([readings.max()], None),
                "median": ([np.median(readings)], 0.0),
            }
            # Readings may come in coarser steps than their digits, as lives in thousands do.
            steps = np.rint(readings / digit)
            whole = bool(np.abs(steps).max() < 2**53)
            self.step = digit * np.gcd.reduce(steps.astype(np.int64)) if whole else digit

    def equalled(self, value: float, digit: float) -> Iterator[tuple[str, float]]:
        """Each statistic that rounds to the value, and the chance that one more reading would."""
        for name, (exact, hidden) in self.statistics.items():
            within = (0.0 if hidden is None else digit / 2 + hidden) + 1e-9 * abs(value)
            if any(abs(each - value) <= within for each in exact):
                telling = name not in _READINGS_OWN and value != 0
                yield name, self._chance(value, within) if telling else 1.0

    def _chance(self, value: float, within: float) -> float:
        """By Student's t with three degrees of freedom, whose tails allow for skewed readings."""
        with np.errstate(all="ignore"):
            density = 0.37 / (1 + ((value - self.mean) / self.std) ** 2 / 3) ** 2 / self.std
        often = np.mean(np.abs(self.readings - value) <= within / 2)
        return float(min(1.0, max(density * max(2 * within, self.step), often / 2)))
