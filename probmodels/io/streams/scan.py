"""Compiled passes over a block's bytes. As strings, its time stamps alone would take several times
as long as its readings."""

from typing import Any

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.compiled import compiled

_TAB, _LINE, _RETURN, _SPACE, _QUOTE, _HASH, _PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO = (
    b'\t\n\r "#+,-./0'
)
_COLON, _A, _P, _T = b":APT"
_LOWER = 32  # added to a capital letter


@compiled()
def plain_rows(
    text: Any, delimiter: int, width: int, first: int, last: int, spans: Indices
) -> bool:
    """Whether each line is a row of `width` cells. Fills `spans` with where the cells from `first`
    to `last` start and stop in each."""
    at, spaced = 0, delimiter == _SPACE
    for row in range(len(spans)):
        if text[at] == _HASH or text[at] == _SLASH:
            return False
        cell, quoted, filled, parted = -1 if spaced else 0, False, False, True
        start, stop = at, -1
        while text[np.uint64(at)] != _LINE:
            byte = text[np.uint64(at)]
            at += 1
            if byte == delimiter or (spaced and byte <= _SPACE):
                if not quoted:
                    stop = at - 1 if cell == last and stop < 0 else stop
                    parted = True
                    if not spaced:
                        cell += 1
                        start = at if cell == first else start
            elif byte > _SPACE:
                if spaced and parted:
                    cell += 1
                    start = at - 1 if cell == first else start
                quoted ^= byte == _QUOTE
                filled, parted = True, False
            elif byte == 0:
                return False
        if quoted or cell != width - 1 or not (filled or width == 1):
            return False
        spans[row, 0], spans[row, 1] = start, at if stop < 0 else stop
        at += 1
    return True


@compiled(inline="always")
def _digits(text: Any, at: int, stop: int) -> tuple[int, int]:
    value = 0
    while at < stop and _ZERO <= text[np.uint64(at)] <= _ZERO + 9:
        value = 10 * value + (text[np.uint64(at)] - _ZERO)
        at += 1
    return value, at


@compiled()
def read_stamps(text: Any, spans: Indices, dates: Indices, seconds: Array) -> None:
    """Each span's date, as its three numbers in the order written with four digits for each, and
    its time of day, less any offset from UTC. That is NaN for a span that holds no such stamp.

    `text` ends with a line end."""
    for row in range(len(spans)):
        at, stop = spans[row, 0], spans[row, 1]
        dates[row], seconds[row] = 0, np.nan
        date, clock, parts = 0, 0.0, 0
        while parts < 6:
            while at < stop and not _ZERO <= text[at] <= _ZERO + 9:
                if text[at] > _COLON + 1 and text[at] != _T and text[at] != ord("_"):
                    stop = at
                else:
                    at += 1
            value, end = _digits(text, at, stop)
            if not 0 < end - at <= (4 if parts < 3 else 2):
                break
            at, mark = end, text[end]
            if (parts < 2 and not _MINUS <= mark <= _SLASH) or (parts == 3 and mark != _COLON):
                break
            if parts < 3:
                date = 10_000 * date + value
            else:
                clock += value * (3600 if parts == 3 else 60 if parts == 4 else 1)
            parts += 1
            if parts == 5 and mark != _COLON:
                break
        if parts < 5:
            continue
        if at < stop and (text[at] == _POINT or text[at] == _COMMA or text[at] == _COLON):
            value, end = _digits(text, at + 1, min(stop, at + 16))
            clock += value / 10 ** (end - at - 1)
            at = _digits(text, end, stop)[1]
        while at < stop and text[at] == _SPACE:
            at += 1
        mark = text[at] if at < stop else text[len(text) - 1]
        if mark == _A or mark == _A + _LOWER:
            clock %= 43_200
        elif mark == _P or mark == _P + _LOWER:
            clock = clock % 43_200 + 43_200
        elif mark in (_PLUS, _MINUS):
            hours, end = _digits(text, at + 1, min(stop, at + 3))
            minutes = _digits(text, end + (text[end] == _COLON), stop)[0]
            clock -= (3600 * hours + 60 * minutes) * (1 if mark == _PLUS else -1)
        dates[row], seconds[row] = date, clock
