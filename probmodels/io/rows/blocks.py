"""The fast way through regular rows. Each function gives None where the rows need a closer look.

A block is many rows parted by END, whose cells are parted by SINGLE.
"""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from probmodels.arrays import Array
from probmodels.io.rows.delimited import SINGLE
from probmodels.io.rows.layout import Layout

END = "\x1e"
_CELL, _ROW, _QUOTE, _SPACE, _NEWLINE = (np.uint8(ord(mark)) for mark in (SINGLE, END, *'" \n'))
_NOT_MARKS = bytes(set(range(256)) - set(f'{SINGLE}{END}"'.encode()))
_BLANK_ROW = re.compile(rf"{END}[^\S{END}]*{END}")  # to a pattern, SINGLE is a space too
_BATCH = 2  # blocks to a call of pandas, which spreads its overhead and bounds its memory
_TRUTH = re.compile(rb"true|false", re.I)  # which pandas would read as 1 and 0
_GAPS = ["", "NAN", "NaN", "nan", "NA"]  # the commonest of the cells that count as missing


def plain_block(text: str, count: int, delimiter: str, layout: Layout) -> str | None:
    """`count` lines as a block, if each is certainly a whole row of data."""
    odd = ["#", "//", SINGLE, END, *('"([' if delimiter == " " else "")]
    header = layout.names and all(_holds(text, name) for name in layout.names)
    if header or any(_holds(text, mark) for mark in odd):
        return None
    if delimiter == " " and (not text.isascii() or any(mark in text for mark in "\v\f\x1c\x1d")):
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    elif not delimiter.isascii():
        text, delimiter = text.replace(delimiter, SINGLE), SINGLE
    codes = np.frombuffer(bytearray(f"\n{text}\n", "utf-8", "replace"), np.uint8)
    if delimiter == " ":
        codes = _single_spaced(codes)
    _swap(codes, ord(delimiter), ord(SINGLE))
    _swap(codes, ord("\n"), ord(END))
    data = codes.tobytes()
    marks = data.translate(None, _NOT_MARKS)[1:]
    if '"' in text:
        if not _quotes_enclose_cells(codes, marks):
            return None
        data, marks = data.translate(None, b'"'), marks.translate(None, b'"')
        codes = np.frombuffer(data, np.uint8)
    if marks != f"{SINGLE * (layout.width - 1)}{END}".encode() * count:
        return None
    # Only a row that starts with no visible ASCII character can be blank.
    unclear = ((codes[:-1] == _ROW) & (codes[1:].view(np.int8) <= ord(" "))).any()
    return None if unclear and _BLANK_ROW.search(data.decode()) else data[1:-1].decode()


def _holds(text: str, part: str) -> bool:
    """One character is sought many times faster than several."""
    return all(character in text for character in part) and part in text


def _swap(codes: NDArray[np.uint8], old: int, new: int) -> None:
    codes ^= (codes == old).view(np.uint8) * np.uint8(old ^ new)


def _single_spaced(codes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """With one space between cells, and none at a line's ends."""
    _swap(codes, ord("\t"), ord(" "))
    space = codes == _SPACE
    if (spare := space[1:] & (space[:-1] | (codes[:-1] == _NEWLINE))).any():
        codes = codes[np.append(True, ~spare)]
    if (spare := (codes[:-1] == _SPACE) & (codes[1:] == _NEWLINE)).any():
        codes = codes[np.append(~spare, True)]
    return codes


def _quotes_enclose_cells(codes: NDArray[np.uint8], marks: bytes) -> bool:
    """Whether each cell has no quote, or one at each end and none between."""
    quote, edge = codes == _QUOTE, (codes == _CELL) | (codes == _ROW)
    opening, closing = (edge[:-1] & quote[1:]), (quote[:-1] & edge[1:])
    quoted = np.frombuffer(marks, np.uint8) == _QUOTE
    pairs = np.count_nonzero(quoted[:-1] & quoted[1:])
    in_threes = (quoted[:-2] & quoted[1:-1] & quoted[2:]).any()
    counts = {pairs, np.count_nonzero(opening), np.count_nonzero(closing)}
    return not in_threes and counts == {np.count_nonzero(quoted) / 2}


def plain_columns(
    blocks: Sequence[str], width: int, rows: int, columns: Sequence[int], mark: str
) -> dict[int, Array | None]:
    """The first `rows` of each column, if all are gaps or bare numbers with the decimal `mark`."""
    found, done = {index: np.empty(rows) for index in columns}, 0
    for at in range(0, len(blocks), _BATCH):
        if not found or done == rows:
            break
        data = END.join(blocks[at : at + _BATCH]).encode(errors="replace")
        parsed = _parsed(data, width, rows - done, list(found), mark)
        found = {index: found[index] for index in parsed}
        for index, values in parsed.items():
            found[index][done : done + len(values)] = values
        done += max(map(len, parsed.values()), default=0)
    return {index: found.get(index) for index in columns}


def _parsed(data: bytes, width: int, rows: int, columns: list[int], mark: str) -> dict[int, Array]:
    """Those of the columns that pandas reads as we would."""
    import pandas as pd

    try:
        # With no text in the frame, Arrow does not reserve its gigabyte of address space.
        frame = pd.read_csv(
            io.BytesIO(data), sep=SINGLE, lineterminator=END, header=None, names=range(width),
            usecols=columns, nrows=rows, dtype=float, decimal=mark, quoting=csv.QUOTE_NONE,
            na_values=_GAPS, keep_default_na=False, skip_blank_lines=False, low_memory=False,
        )  # fmt: skip
    except ValueError:
        singly = (_parsed(data, width, rows, [at], mark) for at in columns if len(columns) > 1)
        return {index: values for each in singly for index, values in each.items()}

    def is_sound(values: Array) -> bool:
        only_flags = not ((values != 0) & (values != 1) & ~np.isnan(values)).any()
        return not (np.isinf(values).any() or (only_flags and _TRUTH.search(data)))

    return {index: values for index in columns if is_sound(values := frame[index].to_numpy())}
