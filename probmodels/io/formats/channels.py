"""A binary file's arrays, of which those in one group and of one length make a table."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from probmodels.arrays import Array
from probmodels.errors import InputError, located, suggestion
from probmodels.io.containers import MAX_BYTES
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request

MAX_VALUES = MAX_BYTES // 8  # in one array, so that as floats it takes no more than a file may
MAX_COLUMNS = 20_000  # more than a spreadsheet holds
_WIDE = 10  # a matrix with over this many columns to a row has a channel in each row
_LISTED = 8  # names in a note, to keep it short


@dataclass(frozen=True)
class Channel:
    """A column that is read only when it is asked for."""

    group: str
    name: str
    length: int
    load: Callable[[], Any]
    unit: str = ""
    source: str = ""  # the matrix or the table that it is a column of
    remark: str = ""  # for the notes, if it is chosen
    clock: tuple[float, float] | None = None  # the first sample's time and the step, in s
    started: float = 0.0  # when that clock read 0, in s since 1970; 0 if unknown

    @property
    def path(self) -> str:
        return f"{self.group}/{self.source or self.name}".lstrip("/")


def library(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            "", f'is {kind}, which needs an extra: pip install "probmodels[formats]".'
        ) from None


@contextmanager
def whole_file(kind: str) -> Iterator[None]:
    """The libraries raise errors of every class for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("", "needs more memory than is free; split it.") from None
    except Exception as error:
        raise InputError(
            "",
            f"starts as {kind}, but is damaged or cut short ({str(error) or type(error).__name__:.100});"
            " copy or save it again.",
        ) from None


def check_size(name: str, values: int) -> None:
    if values > MAX_VALUES:
        problem = f"declares {values:,} values, over the limit of {MAX_VALUES:,}; split it."
        raise InputError(repr(name), problem)


def of_array(
    path: str, shape: tuple[int, ...], load: Callable[[], Any], request: Request, unit: str = ""
) -> list[Channel]:
    """A vector as one channel, and a matrix as `name_1`, `name_2` and so on."""
    group, _, name = path.rpartition("/")
    sides = [side for side in shape if side != 1] or [1]
    if len(sides) > 2 or 0 in sides:
        return []

    def checked() -> Any:
        check_size(path, math.prod(sides))
        return np.reshape(load(), sides)

    if len(sides) == 1:
        return [Channel(group, name, sides[0], checked, unit)]
    turned = sides[1] > _WIDE * sides[0] and not request.grid
    (length, count), matrix = sides[::-1] if turned else sides, cache(checked)
    if count > MAX_COLUMNS:
        return [Channel(group, name, length, partial(_too_wide, path, count))]

    def column(index: int) -> Any:
        return matrix()[index] if turned else matrix()[:, index]

    remark = f"Took each row of {path!r} as a column." * turned
    return [
        Channel(group, f"{name}_{i + 1}", length, partial(column, i), unit, name, remark)
        for i in range(count)
    ]


def _too_wide(path: str, count: int) -> None:
    raise InputError(repr(path), f"has {count:,} columns, over the limit of {MAX_COLUMNS:,}.")


def table_of(channels: list[Channel], kind: str, request: Request) -> DataTable:
    """The longest channels of one group, among those that `sheet` names."""
    if not channels:
        raise InputError("", f"is {kind} with no columns of numbers; save the readings as arrays.")
    among = channels if request.sheet is None else _named(channels, str(request.sheet))
    longest = max(among, key=lambda channel: channel.length)
    chosen = [c for c in among if (c.group, c.length) == (longest.group, longest.length)]
    check_size(longest.path, longest.length)
    if longest.length <= request.skip_rows:
        raise InputError("", f"is {kind} with no rows of data; save it again.")
    request.notes.append(
        f"Read as {kind}" + f", from {longest.group!r}" * bool(longest.group) + "."
    )
    request.notes.extend(dict.fromkeys(c.remark for c in chosen if c.remark))
    paths = {channel.path for channel in chosen}
    others = [c for c in channels if c.path not in paths and c.length > 1]
    if left := list(dict.fromkeys(c.path for c in others)):
        request.notes.append(
            f"Left out, as of another group or length: {', '.join(left[:_LISTED])}"
            f"{', …' * (len(left) > _LISTED)}; set sheet (--sheet) to a group or to one of these."
        )
    time = _time(chosen)
    chosen, started = time + chosen, chosen[0].started * len(time)

    def cells(index: int) -> list[str] | Array:
        with located(file=request.name), whole_file(kind):
            return _cells(chosen[index].load()[request.skip_rows :])

    names, units = [c.name for c in chosen], [c.unit for c in chosen]
    rows = np.arange(request.skip_rows, longest.length) + 1
    return replace(request.table(names, units, cells, rows), _started=started)


def _named(channels: list[Channel], sheet: str) -> list[Channel]:
    wanted = sheet.strip(" /").casefold()
    groups = list(dict.fromkeys(channel.group for channel in channels))
    for matches in (
        lambda c: c.group.casefold() == wanted,
        lambda c: c.path.casefold() == wanted,
        lambda c: c.path.casefold().startswith(f"{wanted}/"),
        lambda c: (c.source or c.name).casefold() == wanted,
        lambda c: str(groups.index(c.group) + 1) == wanted,
    ):
        if found := list(filter(matches, channels)):
            return found
    known = dict.fromkeys([*filter(None, groups), *(channel.path for channel in channels)])
    raise InputError("sheet", f"is {sheet!r}, which is not there; {suggestion(sheet, known)}")


def _time(chosen: list[Channel]) -> list[Channel]:
    """A column of times, if the channels share a clock and none is one already."""
    clock, length = chosen[0].clock, chosen[0].length
    if clock is None or any(c.clock != clock or c.name.casefold() == "time" for c in chosen):
        return []
    return [Channel("", "Time", length, lambda: clock[0] + clock[1] * np.arange(length), "s")]


def _cells(values: Any) -> list[str] | Array:
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        with np.errstate(invalid="ignore"):  # a signalling NaN
            numbers = array.astype(float)
        numbers[np.isinf(numbers)] = np.nan  # a reading out of range
        return numbers
    if array.dtype.kind == "M":
        return [t.replace("T", " ") if t != "NaT" else "" for t in np.datetime_as_string(array)]
    return ["" if cell is None else as_text(cell) for cell in array]


def as_text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeError:
        return value.decode("latin-1")
