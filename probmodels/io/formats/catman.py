"""HBM catman's text export: names, units and each channel's settings, an empty row, then data."""

import re
from collections.abc import Sequence

import numpy as np

from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request, declared_number, with_column
from probmodels.io.rows import delimited
from probmodels.io.rows.cells import is_missing, is_number
from probmodels.io.rows.layout import Layout, used_width

SIGNATURE = re.compile(r'\s*"?HBM_CATMAN_DATAFILE')
_COUNT = re.compile(r'"?(CHANNELS|SEPARATOR|MAXLINES)\s*:\s*(\d{1,12})')
_STEP = re.compile(r"dt\s*=\s*([\d.,]+)\s*ms")
_DATA_RUN = 3  # rows of numbers that show the data's start: one row of settings may be numbers too


def read(lines: Sequence[str], at: int, request: Request) -> DataTable:
    head = lines[at : at + delimited.SAMPLE]
    counts = {i: found for i, line in enumerate(head, 1) if (found := _COUNT.match(line))}
    if not counts:
        raise InputError("", "is a catman file with no row CHANNELS; export it again.")
    declared, head = {found[1]: int(found[2]) for found in counts.values()}, head[max(counts) :]
    delimiter = request.delimiter or _delimiter(head, declared)
    rows = list(delimited.split(head, delimiter, at + max(counts) + 1))
    least = 1 + (declared.get("CHANNELS", 1) > 1)  # cells in the row of names, unlike a comment
    rows = rows[next((i for i, row in enumerate(rows) if used_width(row[1]) >= least), 0) :]
    start = _first_data([cells for _, cells in rows])
    names = rows[0][1][: used_width(rows[0][1])]
    units = [cell.strip() for cell in rows[1][1]] if start > 1 else []
    request.notes.append(
        f"Read as catman text: names from row {rows[0][0]}, data from row {rows[start][0]}."
    )
    table = request.from_lines(lines, delimiter, Layout(names, units, rows[start][0], len(names)))
    for _, cells in rows[2:start]:
        for index, (name, unit, cell) in enumerate(zip(names, units, cells, strict=False)):
            if unit == "s" and re.match("time|zeit", name, re.I) and (step := _STEP.match(cell)):
                table = _with_exact_time(table, index, declared_number(step[1]) / 1e3)
    return table


def _delimiter(head: Sequence[str], declared: dict[str, int]) -> str:
    """The declared one, unless a spreadsheet has saved the file with another."""
    names = next((line for line in head if line.strip()), "")
    stated = chr(declared.get("SEPARATOR", 9) % 128)
    if declared.get("CHANNELS") == 1:
        return stated
    return next((mark for mark in (stated, *"\t;,|") if mark in names), stated)


def _first_data(rows: list[list[str]]) -> int:
    def is_data(cells: list[str]) -> bool:
        numbers = sum(map(is_number, cells))
        return numbers > 0 and numbers >= sum(not is_missing(cell) for cell in cells) / 2

    after_gaps = [i for i in range(2, len(rows)) if not used_width(rows[i - 1])]
    runs = [i for i in range(1, len(rows)) if all(map(is_data, rows[i : i + _DATA_RUN]))]
    if not runs:
        raise InputError("", "is a catman file with no rows of data; export it again.")
    return next((i for i in after_gaps if i <= runs[0] + _DATA_RUN and is_data(rows[i])), runs[0])


def _with_exact_time(table: DataTable, index: int, step: float) -> DataTable:
    """The export rounds its times, so that at a high rate they repeat."""
    written = np.fromiter(map(declared_number, table.texts(index + 1)), float)
    exact, steps = written[0] + step * np.arange(len(written)), np.diff(written)
    if not ((steps == 0).any() and (steps > 0).any()):
        return table
    if not np.abs(written - exact).max() <= steps[steps > 0].min():
        return table
    table.notes.append(f"The times are rounded, so they were rebuilt from dt = {step:g} s.")
    return with_column(table, index, exact)
