"""Road profiles as text, after UMTRI's "The ERD File Specification"."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.errors import InputError
from probmodels.io.data_table import DataTable
from probmodels.io.formats.request import Request, declared_number

SIGNATURE = re.compile(r"\s*ERDFILEV\d")
_FIELD = 8  # characters in a keyword, a short name or a unit
_LONG_FIELD = 32  # characters in a long name
_BY_SAMPLE, _BY_CHANNEL = 5, 15  # KEYNUM for text; any other puts the numbers in a .bin file
_SYMBOLS = {"feet": "ft", "foot": "ft", "inch": "in", "inches": "in"} | dict.fromkeys(
    ("meter", "meters", "metre", "metres"), "m"
)
_JOINT = re.compile(r"[\s,;]+|(?<=[\d.])(?=[-+])")  # a full Fortran field touches the next


def read(lines: Sequence[str], at: int, request: Request) -> DataTable:
    end = next((i for i in range(at, len(lines)) if lines[i].strip() == "END"), 0)
    head = [line for line in lines[at + 1 : end] if line.strip()]
    if not head:
        raise InputError("", "is an ERD file whose header does not close with END; add that row.")
    channels, samples, storage, step = _sizes(head[0])
    keywords = _keywords(head[1:])
    values, rows = _values(lines, end + 1, channels)
    if not len(values) or len(values) % channels or 0 < samples != len(values) // channels:
        raise InputError(
            "",
            f"is an ERD file with {len(values):,} values, which its header's {channels} channels of "
            f"{samples:,} samples do not match; correct the header, or export it again.",
        )
    shape = (channels, len(values) // channels)
    data = values.reshape(shape, order="C" if storage == _BY_CHANNEL else "F")
    rows = rows[: shape[1]] if storage == _BY_CHANNEL else rows[::channels]
    data = data * _factors(keywords, "GAIN", channels, 1) + _factors(
        keywords, "OFFSET", channels, 0
    )
    x = _factors(keywords, "XSTART", 1, 0)[0] + step * np.arange(shape[1])
    short = "SHORTNAM" in keywords
    named = keywords.get("SHORTNAM" if short else "LONGNAME", "")
    names = _fields(named, channels, _FIELD if short else _LONG_FIELD)
    units = _fields(keywords.get("UNITSNAM", ""), channels, _FIELD)
    along, unit = keywords.get("XLABEL", "").strip() or "x", keywords.get("XUNITS", "").strip()
    request.notes.append(f"Read as ERD, with {along!r} at steps of {f'{step:g} {unit}'.strip()}.")
    kept = rows > request.skip_rows
    columns = [x[kept], *data[:, kept]]
    names, units = [along, *names], [_SYMBOLS.get(each.lower(), each) for each in (unit, *units)]
    if request.skip_rows > end:  # who skips the header counts the columns that the file shows
        request.notes[-1] = "Read as ERD, without its positions, since skip_rows passes its header."
        columns, names, units = columns[1:], names[1:], units[1:]
    return replace(request.table(names, units, columns.__getitem__, rows[kept]), _in_parts=False)


def _sizes(line: str) -> tuple[int, int, int, float]:
    """From NCHAN, NSAMP, NRECS, NBYTES, KEYNUM, STEP and KEYOPT."""
    fields = re.findall(r"[^\s,;]+", line)
    if len(fields) == 8:  # STEP has a decimal comma
        fields[5:7] = [".".join(fields[5:7])]
    numbers = np.array([declared_number(field) for field in fields[:6]])
    if len(numbers) < 6 or not np.isfinite(numbers).all() or numbers[0] < 1 or numbers[5] == 0:
        raise InputError(
            "", f"is an ERD file whose sizes are {line.strip()!r:.60}; give NCHAN, NSAMP, NRECS, "
            "NBYTES, KEYNUM, STEP and KEYOPT.",
        )  # fmt: skip
    if numbers[4] not in (_BY_SAMPLE, _BY_CHANNEL):
        raise InputError("", "is the header of a binary ERD file; export the profile as text ERD.")
    return int(numbers[0]), int(numbers[1]), int(numbers[4]), float(numbers[5])


def _keywords(lines: Sequence[str]) -> dict[str, str]:
    keywords, last = {"": ""}, ""
    for line in lines:
        if found := re.match(r"&(\d{1,3})", line):  # continues the row above from that column
            keywords[last] = keywords[last].ljust(int(found[1]) - _FIELD) + line[_FIELD:]
        else:
            last = line[:_FIELD].strip().upper()
            keywords[last] = line[_FIELD:].rstrip()
    return keywords


def _fields(text: str, count: int, width: int) -> list[str]:
    """In fields of a fixed width, unless they were typed with spaces between."""
    if len(words := text.split()) == count:
        return words
    return [text[i * width : (i + 1) * width].strip() for i in range(count)]


def _factors(keywords: dict[str, str], name: str, count: int, default: float) -> Array:
    cells = _split([keywords.get(name, "")], count)[0]
    factors = np.array([declared_number(cell) for cell in cells] or [default] * count, float)
    if len(factors) != count or not np.isfinite(factors).all():
        raise InputError(name, f"is {keywords[name]!r:.60}; give {count} number(s).")
    return factors[:, None]


def _split(lines: Sequence[str], count: int) -> list[list[str]]:
    """A comma is a decimal mark if there is no point, and a row has its values without it."""
    first = next((line for line in lines if line.strip()), "")
    spaced = len(first.replace(";", " ").split()) % count == 0 and not re.search(r",\d*,", first)
    if spaced and not any("." in line for line in lines):
        lines = [re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines]
    return [list(filter(None, _JOINT.split(line))) for line in lines]


def _values(lines: Sequence[str], start: int, channels: int) -> tuple[Array, Indices]:
    """Every number and its row: a sample may run over several rows, or share one."""
    rows = _split(lines[start:], channels)
    cells = [cell for row in rows for cell in row]
    numbers = np.repeat(np.arange(len(rows)) + start + 1, [len(row) for row in rows])
    values = np.fromiter(map(declared_number, cells), float)
    for index in np.flatnonzero(np.isnan(values)):
        if cells[index].lower() != "nan":
            problem = f"has {cells[index]!r:.40}, which is not a number; correct it."
            raise InputError(f"row {numbers[index]}", problem)
    return values, numbers
