"""The formats of instruments and programs, each known by its content and read by its own module."""

import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from probmodels.io.containers import MAX_BYTES
from probmodels.io.data_table import DataTable
from probmodels.io.formats import catman, channels, erd, gef, hdf5, lvm, matlab, parquet, tdms, toa5
from probmodels.io.formats.request import Request

_TEXT = (toa5, lvm, catman, gef, erd)
_BINARY = (tdms, matlab, hdf5, parquet)
_HEAD_BYTES = 8192  # within which every binary format has its signature
LEADING_ROWS = 10  # in which a signature is sought, since an editor may add a title above it


def is_text_format(lines: Iterable[str]) -> bool:
    return any(form.SIGNATURE.match(line) for line in lines for form in _TEXT)


def read_text(lines: Sequence[str], request: Request) -> DataTable | None:
    """The table, if these lines are in a format that describes itself."""
    for at in [*range(LEADING_ROWS), request.skip_rows]:
        for form in _TEXT:
            if at < len(lines) and form.SIGNATURE.match(lines[at]):
                table: DataTable = form.read(lines, at, request)
                return table
    return None


def read_binary(source: BinaryIO, request: Request) -> DataTable | None:
    """The table, if these bytes are in a binary format that holds one."""
    head = source.read(_HEAD_BYTES)
    source.seek(0)
    for form in _BINARY:
        if form.recognises(head):
            with channels.whole_file(form.KIND):
                table: DataTable = form.read(source, request)
                return table
    return None


def read_in_place(path: Path, request: Request) -> DataTable | None:
    """A binary file too large for memory, which stays open so that each column is read alone."""
    try:
        if path.stat().st_size <= MAX_BYTES:
            return None
        source = path.open("rb")
    except OSError:
        return None  # the general reader says why
    table = None
    try:
        table = read_binary(source, request)
    finally:
        if table is None:
            source.close()
        else:
            weakref.finalize(table._cells, source.close)
    return table
