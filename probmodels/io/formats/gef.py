"""The Geotechnical Exchange Format of cone tests: `#KEYWORD= values` down to `#EOH=`, then scans."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request, declared_number
from probmodels.io.rows.body import listed
from probmodels.io.rows.delimited import Row
from probmodels.io.rows.layout import Layout, used_width

SIGNATURE = re.compile(r'\s*"?#\s*GEFID\s*=', re.I)
_KEYWORD = re.compile(r'\s*"?#\s*(\w+)\s*=?(.*)')
_OF_COLUMN = re.compile(r"\s*(\d{1,4})\s*,(.*)")


def read(lines: Sequence[str], at: int, request: Request) -> DataTable:
    header, end = _header(lines, at)
    scans = _scans(lines, end, header, request.delimiter)
    if not scans:
        raise InputError("", "is a GEF file with no scans below #EOH; export it again.")
    about = {
        column: [part.strip() for part in f"{text},".split(",")]
        for column, text in _by_column(header.get("COLUMNINFO", [])).items()
    }
    usual = Counter(used_width(cells) for _, cells in scans).most_common(1)[0][0]
    width = max(usual, *about, 1)
    units, names = zip(*(about.get(i, ["", ""])[:2] for i in range(1, width + 1)), strict=True)
    request.notes.append(f"Read as GEF, with data from row {scans[0][0]}.")
    for number, cells in scans:
        if len(cells) < max(about, default=0):
            raise InputError(
                f"row {number}",
                f"has {len(cells)} values where the header describes {max(about)}; correct it.",
            )
    if (stated := declared_number(header.get("LASTSCAN", [""])[0])) > len(scans):
        request.notes.append(f"The header says {stated:g} scans, but only {len(scans)} are there.")
    for column, text in _by_column(header.get("COLUMNVOID", [])).items():
        void = declared_number(text.strip(" \t;,"))
        empty = []
        for number, cells in scans:
            if declared_number("".join(cells[column - 1 : column])) == void:
                cells[column - 1] = "NaN"
                empty.append(number)
        if empty:
            request.notes.append(
                f"Took {void:g}, the void of column {column}, as no reading: {listed(empty)}."
            )
    layout = Layout(list(names), list(units), scans[0][0], width)
    return replace(request.from_rows(scans, layout), _in_parts=False)


def _header(lines: Sequence[str], at: int) -> tuple[dict[str, list[str]], int]:
    """Each keyword's values, and the number of the header's last row."""
    header: dict[str, list[str]] = {}
    for number, line in enumerate(lines[at:], at + 1):
        if found := _KEYWORD.match(line):
            if found[1].upper() == "EOH":
                return header, number
            header.setdefault(found[1].upper(), []).append(found[2].replace('"', ""))
    raise InputError("", "is a GEF file whose header does not end in #EOH=; export it again.")


def _by_column(values: list[str]) -> dict[int, str]:
    return {int(found[1]): found[2] for text in values if (found := _OF_COLUMN.match(text))}


def _scans(
    lines: Sequence[str], end: int, header: dict[str, list[str]], given: str | None
) -> list[Row]:
    """Many files use the customary ; and ! without declaring them."""

    def declared(keyword: str) -> str:
        return header.get(keyword, [""])[0].strip()[:1]

    closing = declared("RECORDSEPARATOR") or "!"
    records = [
        (number, record.strip(" "))
        for number, line in enumerate(lines[end:], end + 1)
        for record in line.replace('"', "").split(closing)
        if record.strip(" \t;,")
    ]
    marks = (given, declared("COLUMNSEPARATOR"), ";")
    mark = next((m for m in marks if m and records and m in records[0][1]), " ")
    return [(number, record.split(None if mark == " " else mark)) for number, record in records]
