"""How far a sheet reaches. It is read as a full rectangle, so one stray cell can fill memory."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from html import unescape
from typing import Any

from probmodels.errors import InputError

Patch = tuple[int, int, int]  # of filled cells: its last row and column, from 1, and its size
_MAX_UNCHECKED_CELLS = 5_000_000  # cells in the rectangle
_MAX_SPARSITY = 20  # cells in a larger rectangle for each that is filled
_MAX_FILLED_CELLS = 125_000_000  # filled cells: as many as a text file at the size limit can hold
_DAMAGED = (zipfile.BadZipFile, zlib.error, LookupError, UnicodeError, RuntimeError, EOFError)
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>(?!</)')
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table-(row|cell)(?![\w-])([^<>]*)>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,9})"')


def checked_xlsx_sheet(data: bytes, index: int, name: str) -> bytes:
    """A sheet's XML, before it is read. `index` counts the workbook's sheets from 0."""
    cells = _XLSX_CELL.finditer(xml := _xlsx_sheet(data, index))
    _check(name, ((int(cell[2]), column_number(cell[1]), 1) for cell in cells))
    return xml


def checked_ods_sheets(data: bytes) -> dict[str, bytes]:
    """Each sheet's XML, before the workbook is opened, which reads all its sheets."""
    try:
        content = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
    except _DAMAGED:  # another format, or for the workbook's reader to judge
        return {}
    sheets = {}
    for sheet in content.split(b"<table:table ")[1:]:
        found = re.search(rb'table:name="([^"]*)"', sheet)
        name = unescape(found[1].decode(errors="replace")) if found else ""
        _check(name, _ods_patches(sheet))
        sheets[name] = b"<table:table " + sheet
    return sheets


def check_opened(sheet: Any) -> None:
    """For the binary formats, before their cells become Python's objects."""
    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MAX_UNCHECKED_CELLS:
        _check(sheet.name, _opened_patches(sheet))


def _check(name: str, patches: Iterable[Patch]) -> None:
    count, lowest, widest = 0, (0, 0), (0, 0)
    for row, column, size in patches:
        count += size
        lowest, widest = max(lowest, (row, column)), max(widest, (column, row))
    if lowest[0] * widest[0] > max(_MAX_UNCHECKED_CELLS, _MAX_SPARSITY * count):
        far = dict.fromkeys(f"{letters(column)}{row}" for row, column in (lowest, widest[::-1]))
        raise InputError(
            f"sheet {name!r}",
            f"is nearly empty but reaches {' and '.join(far)}; delete the cells far from the table.",
        )
    if count > _MAX_FILLED_CELLS:
        raise InputError(f"sheet {name!r}", f"has more than {_MAX_FILLED_CELLS:,} cells; split it.")


def column_number(name: bytes) -> int:
    number = 0
    for letter in name:
        number = 26 * number + letter - 64
    return number


def letters(column: int) -> str:
    return letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _ods_patches(sheet: bytes) -> Iterator[Patch]:
    row = column = height = 0
    for tag in _ODS_TAG.finditer(sheet):
        times = int(found[1]) if (found := _ODS_REPEAT.search(tag[2])) else 1
        if tag[1] == b"row":
            row, column, height = row + times, 0, times
        else:
            column += times
            if b"value-type=" in tag[2]:
                yield row, column, height * times


def _opened_patches(sheet: Any) -> Iterator[Patch]:
    for row, cells in enumerate(sheet.iter_rows(), 1):
        if size := len(cells) - cells.count(""):
            after = next(index for index, cell in enumerate(reversed(cells)) if cell != "")
            yield row, sheet.end[1] + 1 - after, size


def _xlsx_sheet(data: bytes, index: int) -> bytes:
    """Empty for another format or a damaged file, which the workbook's reader then judges."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        keys = re.findall(
            rb'<(?:\w+:)?sheet\s[^<>]*?:id=("[^"]*")', archive.read("xl/workbook.xml")
        )
        links = archive.read("xl/_rels/workbook.xml.rels").split(b"<")
        link = b"".join(link for link in links if b"Id=" + keys[index] in link)
        target = re.findall(rb'Target="(?:/?xl/)?([^"]*)"', link)[0]
        return archive.read(f"xl/{target.decode()}")
    except _DAMAGED:
        return b""
