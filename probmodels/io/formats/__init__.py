"""The formats of instruments and programs, each known by its content and read by its own module."""

from collections.abc import Iterable, Sequence

from probmodels.io.data_table import DataTable
from probmodels.io.formats import toa5
from probmodels.io.formats.request import Request

_TEXT = (toa5,)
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


def read_binary(data: bytes, request: Request) -> DataTable | None:
    """The table, if these bytes are in a binary format that holds one."""
    return None
