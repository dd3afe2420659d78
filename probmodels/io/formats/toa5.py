"""Campbell Scientific's TOA5: rows for the station, names, units and processing, then data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request
from probmodels.io.rows import delimited
from probmodels.io.rows.cells import is_number
from probmodels.io.rows.delimited import Row
from probmodels.io.rows.layout import Layout, used_width

SIGNATURE = re.compile(r'\s*"?TOA5"?(?:\s*$| *([,;\t|])| )')
_PROCESSING = re.compile(r"|Smp|Avg|Max|Min|Std|Tot|TMx|TMn|SMM|WVc|Med|Cov|Hst|FFT|ETsz|Rso", re.I)
_HEADER_ROWS = 4


def read(lines: Sequence[str], at: int, request: Request) -> DataTable:
    found = SIGNATURE.match(lines[at])
    delimiter = request.delimiter or (found and found[1])
    delimiter = delimiter or delimited.find_delimiter(lines[at:], request.decimal)
    head = list(islice(delimited.split(lines[at:], delimiter, at + 1), delimited.SAMPLE))
    table = request.from_lines(lines, delimiter, _layout(head, request.notes))
    return replace(table, _whole_names=True)


def _layout(head: Sequence[Row], notes: list[str]) -> Layout:
    """From the first rows, the station's included. An editor may have removed header rows."""
    rows = [row for row in head if used_width(row[1])]
    if len(rows) < 3:
        raise InputError("", "is a Campbell TOA5 file with no rows of data; collect it again.")
    (named, names), below = rows[1], rows[2:_HEADER_ROWS]
    names, units, start, source = names[: used_width(names)], [""], named + 1, "no units"
    for number, cells in below:
        if _is_data(cells):
            break
        if source == "no units" and not _is_processing(cells):
            units, source = [cell.strip() for cell in cells], f"units from row {number}"
        start = number + 1
    start = next((number for number, _ in rows if number >= start), start)
    notes.append(f"Read as Campbell TOA5: names from row {named}, {source}, data from row {start}.")
    return Layout(names, units, start, len(names))


def _is_processing(cells: list[str]) -> bool:
    return all(_PROCESSING.fullmatch(cell.strip()) and cell.strip() != "min" for cell in cells)


def _is_data(cells: list[str]) -> bool:
    """A row of units may hold a 1, but no other number and no time."""
    given = [cell.strip() for cell in cells if cell.strip()]
    readings = [bool(re.match(r"[-+]?(NAN|INF)$|\d+[-/.]\d+[-/.]\d", cell, re.I)) for cell in given]
    return (
        any(readings) or all(map(is_number, given)) or any(is_number(c) for c in given if c != "1")
    )
