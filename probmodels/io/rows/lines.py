"""A text's lines, held in pieces: an object for each line would take ten times the memory."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import accumulate, islice
from typing import AnyStr, overload

import numpy as np

from probmodels.errors import InputError
from probmodels.io import containers
from probmodels.io.text import marked_encoding

MAX_LINES = 20_000_000  # over two days at 100 Hz; a column of them is 160 MB
_PIECE = 1_000_000  # characters, few enough for the processor's cache
_PEEK = 20_000  # characters split at once, since most readers want only the first lines


class Lines(Sequence[str]):
    """As a list of lines, without the empty ones at the end. `lines[n:]` copies nothing."""

    def __init__(self, texts: Iterable[str]) -> None:
        """Each of `texts` but the last ends with a line's end."""
        pieces = [piece.removesuffix("\n") for text in texts for piece in _cut(text, "\n", _PIECE)]
        while pieces and not pieces[-1].strip("\n"):
            pieces.pop()
        self._pieces = [*pieces[:-1], pieces[-1].rstrip("\n")] if pieces else [""]
        self._starts = [0, *accumulate(map(_count, self._pieces))]
        self._skipped = 0
        self._opened: tuple[int, list[str]] = -1, []  # the piece last indexed, and its lines
        if len(self) > MAX_LINES:
            raise InputError(
                "", f"has {len(self):,} lines, more than the limit of {MAX_LINES:,}; split it."
            )

    def __len__(self) -> int:
        return self._starts[-1] - self._skipped

    def __iter__(self) -> Iterator[str]:
        for piece, _ in self.pieces():
            for some in _cut(f"{piece}\n", "\n", _PEEK):
                yield from some[:-1].split("\n")

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, int):
            line = range(self._skipped, self._starts[-1])[index]
            if (at := bisect_right(self._starts, line) - 1) != self._opened[0]:
                self._opened = at, self._pieces[at].split("\n")
            return self._opened[1][line - self._starts[at]]
        start, stop, step = index.indices(len(self))
        if index.stop is None and step == 1:
            return self._from(start)
        return list(islice(self._from(start), 0, max(stop - start, 0), step))

    def _from(self, start: int) -> "Lines":
        rest = copy(self)
        rest._skipped += start
        return rest

    def pieces(self) -> Iterator[tuple[str, int]]:
        """Many lines at a time, joined, with their count."""
        for at in range(bisect_right(self._starts, self._skipped) - 1, len(self._pieces)):
            start = max(self._skipped, self._starts[at])
            piece = self._pieces[at].split("\n", start - self._starts[at])[-1]
            yield piece, self._starts[at + 1] - start


def decoded_lines(data: bytes, encoding: str | None, notes: list[str]) -> tuple[Lines, str | None]:
    """The lines, and their code page if that had to be guessed."""
    head = data.find(b"\n", _PIECE) + 1
    plain = head and not encoding and marked_encoding(data) in (None, "utf-8-sig")
    if not plain or np.frombuffer(data, np.uint8)[head:].max(initial=0) > 0x7F:
        text, page = containers.decoded(data, encoding, notes)
        return Lines([text]), page
    # Decoded whole, one ε in a heading would double the size of all the digits below it.
    text, page = containers.decoded(data[:head], None, notes)
    rest = (
        containers.decoded(piece, "ascii", notes)[0] for piece in _cut(data, b"\n", _PIECE, head)
    )
    return Lines(part for parts in ([text], rest) for part in parts), page


@contextmanager
def within_memory(file: str) -> Iterator[None]:
    """Refuse a table that is within the limits but too large for this computer."""
    try:
        yield
    except MemoryError:
        raise InputError("", "needs more memory than is free; split it.", file) from None


def _cut(text: AnyStr, end: AnyStr, size: int, start: int = 0) -> Iterator[AnyStr]:
    while start < len(text):
        stop = text.find(end, start + size) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _count(piece: str) -> int:
    """Five times faster than `str.count`."""
    codes = np.frombuffer(piece.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(codes == ord("\n"))) + 1
