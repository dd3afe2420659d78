"""A table's rows of data, held compactly until a column is asked for."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.errors import InputError
from probmodels.io import summaries
from probmodels.io.delimited import SINGLE, Row, split
from probmodels.io.layout import Layout, is_comment, used_width

_BLOCK = 20_000  # rows split at once, which bounds the cells held as objects
_END = "\x1e"  # of a row in a block, whose cells are parted by SINGLE
_NOT_MARKS = bytes(set(range(256)) - {ord(SINGLE), ord("\n")})
_EMPTY = "Skipped as empty"
_COMMENT = "Skipped as a comment"
_HEADER = "Skipped as a repeat of the header"
_SHORT = "Took the last cells as empty where a row is short"
_FOOT = 8  # rows at the end that may be skipped as a summary
_SEARCHED = 5000  # rows at the end in which a summary is pointed out
_LISTED = 5  # rows that a note names, to keep it short


@dataclass(frozen=True)
class Body:
    """Each block is many rows' cells, joined: an object for each cell would take ten times more."""

    blocks: list[str]
    width: int
    rows: Indices

    def column(self, index: int) -> list[str]:
        cells: list[str] = []
        for block in self.blocks:
            cells += block.replace(_END, SINGLE).split(SINGLE)[index :: self.width]
        return cells[: len(self.rows)]

    def plain_numbers(self, index: int, mark: str) -> Array | None:
        """A short cut for a column of bare numbers with the decimal `mark`; None for any other."""
        parts = []
        for block in self.blocks:
            text = block if mark == "." else block.replace(".", "?").replace(",", ".")
            try:
                parts.append(
                    np.loadtxt(
                        text.split(_END), comments=None, delimiter=SINGLE, usecols=index, ndmin=1
                    )
                )
            except ValueError:
                return None
        values = np.concatenate(parts)[: len(self.rows)]
        return None if np.isinf(values).any() else values


def listed(rows: Sequence[int] | Indices) -> str:
    shown = ", ".join(map(str, rows[:_LISTED]))
    more = f" and {len(rows) - _LISTED:,} more" * (len(rows) > _LISTED)
    return f"row{'s' * (len(rows) > 1)} {shown}{more}"


def from_lines(lines: list[str], delimiter: str, layout: Layout, notes: list[str]) -> Body:
    """The lines from `layout.start` on. Only a block with an odd line is split line by line."""
    builder, spaced = _BodyBuilder(layout), delimiter == " "
    for at in range(0, len(lines), _BLOCK):
        some, first = lines[at : at + _BLOCK], layout.start + at
        if (block := _plain_block(some, delimiter, layout)) is not None:
            builder.add_block(block, np.arange(len(some)) + first)
        elif any('"' in line for line in some):  # a quoted cell may run on into the next block
            builder.add_rows(split(lines[at:], delimiter, first), spaced)
            break
        else:
            builder.add_rows(split(some, delimiter, first), spaced)
    return builder.body(notes)


def from_rows(rows: Iterable[Row], layout: Layout, notes: list[str]) -> Body:
    builder = _BodyBuilder(layout)
    builder.add_rows(rows, spaced=False)
    return builder.body(notes)


def _plain_block(lines: list[str], delimiter: str, layout: Layout) -> str | None:
    """The lines as a block, if each is certainly a whole row of data."""
    text = "\n".join(lines)
    odd = ["#", "//", SINGLE, _END, *('"([' if delimiter == " " else "")]
    header = layout.names and all(name in text for name in layout.names)
    if header or any(mark in text for mark in odd):
        return None
    spaced = map(SINGLE.join, map(str.split, lines))
    text = "\n".join(spaced) if delimiter == " " else text.replace(delimiter, SINGLE)
    if '"' in text and not (text := _unquoted(text)):
        return None
    marks = text.encode(errors="replace").translate(None, _NOT_MARKS) + b"\n"
    if marks != f"{SINGLE * (layout.width - 1)}\n".encode() * len(lines):
        return None
    # To a pattern, SINGLE is a space too.
    return None if re.search(r"\n[^\S\n]*\n", f"\n{text}\n") else text.replace("\n", _END)


def _unquoted(text: str) -> str:
    """Empty unless every pair of quotes encloses one whole cell."""
    parts = text.replace("\n", SINGLE).split('"')
    pairs, unpaired = divmod(len(parts) - 1, 2)
    outside = SINGLE + '"'.join(parts[::2]) + SINGLE
    whole = outside.count(f'{SINGLE}"') == pairs == outside.count(f'"{SINGLE}')
    return "" if unpaired or not whole or SINGLE in "".join(parts[1::2]) else text.replace('"', "")


class _BodyBuilder:
    """The rows kept so far, and the numbers of those that were not as they should be."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.blocks: list[str] = []
        self.kept: list[Indices] = []
        self.odd: dict[str, list[int]] = {_EMPTY: [], _COMMENT: [], _HEADER: [], _SHORT: []}

    def add_block(self, block: str, numbers: Indices) -> None:
        self.blocks.append(block)
        self.kept.append(numbers)

    def add_rows(self, rows: Iterable[Row], spaced: bool) -> None:
        """If `spaced`, nothing shows which cell a short row lacks."""
        data = self._data(rows, spaced)
        while some := list(islice(data, _BLOCK)):
            numbers, joined = zip(*some, strict=True)
            self.add_block(_END.join(joined), np.array(numbers))

    def _data(self, rows: Iterable[Row], spaced: bool) -> Iterator[tuple[int, str]]:
        width = self.layout.width
        for number, cells in rows:
            text = "".join(cells)
            if not (start := text.lstrip()[:1]):
                self.odd[_EMPTY].append(number)
            elif start in "#/" and is_comment(cells):
                self.odd[_COMMENT].append(number)
            elif cells == self.layout.names:
                self.odd[_HEADER].append(number)
            else:
                if len(cells) != width:
                    if used_width(cells) > width or spaced:
                        raise InputError(
                            f"row {number}",
                            f"has {used_width(cells)} cells where the table has {width}; correct it, "
                            "or set delimiter (--delimiter) or skip_rows (--skip-rows). "
                            "A cell that holds the delimiter needs quotes.",
                        )
                    if len(cells) < width:
                        self.odd[_SHORT].append(number)
                    cells = (cells + [""] * width)[:width]
                if SINGLE in text or _END in text:
                    raise InputError(f"row {number}", "holds a control character; remove it.")
                yield number, SINGLE.join(cells)

    def body(self, notes: list[str]) -> Body:
        if not self.kept:
            raise InputError("", "has no rows of data; add them.")
        rows = np.concatenate(self.kept)
        self.odd[_EMPTY] = [number for number in self.odd[_EMPTY] if number < rows[-1]]
        notes += [f"{remark}: {listed(found)}." for remark, found in self.odd.items() if found]
        return Body(self.blocks, self.layout.width, _without_summary(self.blocks, rows, notes))


def _without_summary(blocks: list[str], rows: Indices, notes: list[str]) -> Indices:
    last = _END.join(blocks[-2:]).rsplit(_END, _SEARCHED)[-_SEARCHED:]
    labels = [row.strip().partition(SINGLE)[0].strip() for row in last]  # its first filled cell
    numbers = rows[-len(labels) :]
    if count := summaries.closing(labels[-_FOOT:]):
        notes.append(
            f"Skipped as a summary ({', '.join(labels[-count:])}): {listed(rows[-count:])}."
        )
    if doubtful := summaries.likely(labels[: len(labels) - count]):
        notes.append(
            f"Took as data what may be a summary ({labels[doubtful[0]]!r:.40}): "
            f"{listed(numbers[doubtful])}; if it is one, remove it."
        )
    return rows[: len(rows) - count]
