"""LabVIEW's measurement text, after NI's "Specification for the LabVIEW Measurement File (.lvm)"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request, declared_number, with_column
from probmodels.io.rows.delimited import Row
from probmodels.io.rows.layout import Layout

SIGNATURE = re.compile(r'\s*"?LabVIEW Measurement"?(?:[\t,;]+|\s*)$')
_TAG = re.compile(r' *"?(?!nan|inf)[a-z*]', re.I)  # starts every row of a header, and none of data


@dataclass
class _Segment:
    """What one call of the writer left. A tag's cells stand over the columns that they describe."""

    tags: dict[str, list[str]]
    rows: list[int] = field(default_factory=list)

    def tag(self, name: str, column: int = 1) -> str:
        return "".join(self.tags.get(name, [])[column : column + 1]).strip()

    def channels(self) -> tuple[list[str], list[str]]:
        """The columns' names and units, without the closing column of comments."""
        names = [name.strip() for name in self.tags.get("X_Value", [])]
        while names and names[-1] in ("", "Comment"):
            names.pop()
        return names, [self._unit(i, name) for i, name in enumerate(names)]

    def _unit(self, column: int, name: str) -> str:
        if name != "X_Value":
            return self.tag("Y_Unit_Label", column)
        timed = self.tag("X_Dimension", column + 1) in ("", "Time")
        return self.tag("X_Unit_Label", column + 1) or "s" * timed

    def started(self) -> datetime | None:
        found = re.fullmatch(r"(\d+):(\d+):(\d+(?:[.,]\d*)?)", self.tag("Time"))
        try:
            day = datetime.strptime(self.tag("Date"), "%Y/%m/%d")
        except ValueError:
            return None
        if not found:
            return None
        hours, minutes, seconds = map(declared_number, found.groups())
        return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def read(lines: Sequence[str], at: int, request: Request) -> DataTable:
    found = re.search(r"[\t,;]", "\n".join(lines[at : at + 4]))
    delimiter = request.delimiter or (found[0] if found else "\t")
    segments = list(_segments(lines, at, delimiter))
    if not segments:
        raise InputError(
            "",
            "is a LabVIEW lvm file with no data below a row of headings (X_Value); save it with them.",
        )
    names, units = segments[0].channels()
    for segment in segments:
        if segment.channels() != (names, units):
            raise InputError(
                f"row {segment.rows[0]}",
                "starts a segment with other channels or units than the first; "
                "save each set of channels in a file of its own.",
            )
    joined = f", joining {len(segments)} segments" * (len(segments) > 1)
    request.notes.append(f"Read as LabVIEW lvm{joined}.")

    def rows() -> Iterator[Row]:
        for segment in segments:
            for number in segment.rows:
                cells = _cells(lines[number - 1], delimiter)
                if len(cells) > len(names) and not any(map(str.strip, cells[len(names) + 1 :])):
                    del cells[len(names) :]  # the comment
                yield number, cells

    first = segments[0].rows[0]
    layout, data = Layout(names, units, first, len(names)), lines[first - 1 :]
    unbroken = len(segments[0].rows) == len(data)
    if unbroken and all(line.count(delimiter) == len(names) - 1 for line in data):
        table = request.from_lines(lines, delimiter, layout)  # several times faster
    else:
        table = request.from_rows(rows(), layout)
    if segments[0].tag("Decimal_Separator") == "," and not table._hint:
        table = replace(table, _hint=",")
    if len(segments) == 1 and data[0].split(delimiter)[0].strip(' "'):
        return replace(table, _in_parts=segments[0].tag("Multi_Headings") != "Yes")
    x = _x_values(segments, lines, delimiter, request.notes)
    numbers = np.concatenate([segment.rows for segment in segments])
    return with_column(table, 0, x[np.searchsorted(numbers, table._rows)])


def _cells(line: str, delimiter: str) -> list[str]:
    return line.replace('"', "").split(delimiter)


def _segments(lines: Sequence[str], at: int, delimiter: str) -> Iterator[_Segment]:
    segment, special = _Segment({}), False
    for number, line in enumerate(lines[at:], at + 1):
        if _TAG.match(line):
            cells = _cells(line, delimiter)
            if cells[0].strip() in ("***Start_Special***", "***End_Special***"):
                special = "Start" in cells[0]
            elif not special:
                if segment.rows:
                    if cells[0].strip() not in (*segment.tags, "Notes", "Test_Name"):
                        raise InputError(
                            f"row {number}", "is neither data nor part of a header; correct it."
                        )
                    yield segment
                    segment = _Segment(dict(segment.tags))  # a tag holds until it is given again
                segment.tags[cells[0].strip()] = cells
        elif not special and "X_Value" in segment.tags and line.strip(f' "{delimiter}'):
            segment.rows.append(number)
    if segment.rows:
        yield segment


def _x_values(
    segments: list[_Segment], lines: Sequence[str], delimiter: str, notes: list[str]
) -> Array:
    """As written, or from X0 and Delta_X. A segment that starts again is placed by its clock."""
    parts: list[Array] = []
    first = segments[0].started()
    for segment in segments:
        written = (_cells(lines[number - 1], delimiter)[0] for number in segment.rows)
        x = np.fromiter(map(declared_number, written), float)
        if np.isnan(x).all():
            steps = {step.strip() for step in segment.tags.get("Delta_X", [])[1:]} - {""}
            if len(steps) > 1 and segment is segments[0]:
                notes.append("The channels differ in Delta_X; X_Value is that of the first.")
            start, step = (declared_number(segment.tag(name)) for name in ("X0", "Delta_X"))
            x = start + step * np.arange(len(x))
        if parts and x[0] <= parts[-1][-1] and first and (started := segment.started()):
            x += parts[0][0] - x[0] + (started - first).total_seconds()
        parts.append(x)
    return np.concatenate(parts)
