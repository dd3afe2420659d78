"""What the fixed-width layouts share: their fields, their clock, and telling them apart."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probmodels.errors import InputError
from probmodels.loads.weighed.records import Record, loaded_axles

Lines = list[tuple[int, str]]

_SNIFFED_LINES = 50  # half of these must have the layout's shape, so a few bad ones do not hide it
_LAST_SHORT_YEAR = 68  # a two-digit year up to this is in the 2000s, as in POSIX
_NUMBER = re.compile(r" *[0-9]+")


@dataclass(frozen=True)
class Layout:
    """A layout with a line a truck.

    A line of this `shape` may be in it, and one that is `telling` can be in no other family.
    `trucks_only` drops the lines that stand for no truck, and adds the layout's notes.
    """

    name: str
    title: str
    units: dict[str, str]
    shape: str
    parse: Callable[[str], Record]
    telling: bool = False
    trucks_only: Callable[[Lines, list[str]], Lines] = lambda lines, notes: lines


def field(line: str, first: int, last: int) -> int:
    """The number in these characters, counted from 1 as the layouts' documents do."""
    text = line[first - 1 : last]
    if len(line) < last:
        raise InputError("", f"is cut short at {len(line)} characters")
    # Numbers are set to the right, so a space after one shows that the line has shifted.
    if not _NUMBER.fullmatch(text):
        raise InputError("", f"has {text!r} at character {first}, where a number belongs")
    return int(text)


def repeated(line: str, first: int, width: int, step: int, count: int, unit: float) -> list[float]:
    """A field of each axle, `step` characters after that of the last."""
    return [
        unit * field(line, at, at + width - 1) for at in range(first, first + step * count, step)
    ]


def moment(
    year: str, month: str, day: str, hour: str, minute: str = "0", second: str = "0",
    parts: str = "0", part_ms: int = 1,
) -> np.datetime64:  # fmt: skip
    """The time in these fields, or NaT: a wrong clock does not spoil a truck's weights."""
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if number <= _LAST_SHORT_YEAR else 1900
        start = f"{number:04}-{int(month):02}-{int(day):02}T{int(hour):02}:{int(minute):02}"
        within = 1000 * int(second) + part_ms * int(parts)
        if 0 <= within <= 61_000:  # a writer may round up to the full minute
            return np.datetime64(start, "ms") + np.timedelta64(within, "ms")
    except ValueError:
        pass
    return np.datetime64("NaT", "ms")


def recognised(lines: Lines, layouts: Sequence[Layout], named: bool) -> Layout | None:
    """The layout in which most of the first trucks pass the checks, or None for a table.

    Rows of digits look alike, but only in the right layout do the axles add up to the gross weight.
    """
    first = [line for _, line in lines[:_SNIFFED_LINES]]

    def fits(layout: Layout) -> bool:
        return 2 * sum(bool(re.match(layout.shape, line)) for line in first) >= max(len(first), 1)

    alike = [layout for layout in layouts if named or fits(layout)]
    # A file may open with many hours of no trucks, so look further down as well.
    tried = first + [line for _, line in lines[:: len(lines) // _SNIFFED_LINES + 1]]
    scores = [sum(_is_sound(layout, line) for line in tried) for layout in alike]
    if any(scores):
        return alike[scores.index(max(scores))]
    return next((layout for layout in alike if named or layout.telling), None)


def _is_sound(layout: Layout, line: str) -> bool:
    try:
        return loaded_axles(layout.parse(line)) > 0
    except InputError:
        return False
