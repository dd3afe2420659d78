"""Weigh-in-motion records: each truck's axle loads, spacings, speed and lane."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from probmodels.arrays import Array, Indices
from probmodels.errors import InputError, located, one_of
from probmodels.io import containers
from probmodels.io.data_table import DataTable, bare_name
from probmodels.io.tables import TableFile
from probmodels.io.text import read_bytes
from probmodels.loads.multibody import GRAVITY
from probmodels.schema import choice

__all__ = ["Trucks", "WeighedTraffic"]

_UNITS = {
    "weight": {"kN": 1.0, "kg": GRAVITY / 1e3, "t": GRAVITY, "kip": 4.448222, "lb": 4.448222e-3},
    "spacing": {"m": 1.0, "cm": 0.01, "mm": 1e-3, "ft": 0.3048},
    "speed": {"km/h": 1 / 3.6, "m/s": 1.0, "mph": 0.44704},
}
_SPELLINGS = {unit.lower(): unit for units in _UNITS.values() for unit in units} | {
    "tonne": "t", "tonnes": "t", "kips": "kip", "lbs": "lb", "kmh": "km/h", "kph": "km/h",
}  # fmt: skip
# Matched against a name in lower case, without its unit and without spaces or marks.
_NAMES = {
    "axle": r"(?:axle|ax|aw|w|(?:axle)?(?:load|weight|wt|mass))(\d+)|axle(\d+)(?:load|weight|mass)",
    "spacing": r"(?:s|as|sp|(?:axle)?(?:spacing|space|spc))(\d+)|axle(\d+)spacing",
    "gross": r"gvw|gvm|(?:gross|total)(?:vehicle)?(?:weight|mass|load)|gross",
    "speed": r"(?:vehicle)?speed|velocity|v",
    "lane": r"lane(?:no|number)?",
    "count": r"(?:n|no|num|number)?(?:of)?axles|axlecount",
}
_QUANTITY = {"axle": "weight", "gross": "weight", "spacing": "spacing", "speed": "speed"}
# Wide enough for abnormal loads, and narrow enough to catch kg for kN or mm for m.
_AXLE_KN, _SPACING_M, _MAX_SPEED = (0.5, 500.0), (0.3, 40.0), 70.0
_GROSS_TOLERANCE = 0.02  # of the axles' sum, by which the recorded gross weight may differ
_ROUNDING_KN = 0.5  # the error of a weight that was rounded to 0.1 t
_SNIFFED_LINES = 50  # the layout is MON if half of these are, so a few bad ones do not hide it
_LISTED = 10  # items that a note names, to keep it short
_MON_START = re.compile(r".{9}[ \d]{4}(?:19|20)\d\d[ \d]{33}[ \d]{4}\d")


@dataclass(frozen=True, eq=False, repr=False)
class Trucks:
    """Weigh-in-motion records that passed the checks, with one entry a truck.

    Attributes
    ----------
    axle_loads_kn
        In kN, from the front.
    spacings
        Between successive axles, in m.
    speeds
        In m/s; NaN where unknown.
    lanes
        Lane numbers; 0 where unknown.
    notes
        All that was skipped or assumed.
    """

    axle_loads_kn: list[Array]
    spacings: list[Array]
    speeds: Array
    lanes: Indices
    notes: list[str]

    def __len__(self) -> int:
        return len(self.axle_loads_kn)

    def __repr__(self) -> str:
        return f"Trucks({len(self)} trucks, notes={self.notes})"


@dataclass(frozen=True)
class _Record:
    """A truck as written, in kN, m and m/s; NaN where nothing was."""

    loads: list[float]
    spacings: list[float]
    gross: float
    speed: float
    lane: float
    count: float


def _unit_of(quantity: str) -> Any:
    return AfterValidator(
        lambda unit: one_of("", _SPELLINGS.get(unit.lower(), unit), _UNITS[quantity])
    )


class WeighedTraffic(TableFile):
    """Weigh-in-motion records, in the fixed-width MON layout or as a table with a row a truck.

    Parameters
    ----------
    file
        A path, or a table in memory as for `read_table`.
    sheet, member, encoding, delimiter, decimal, header, skip_rows, no_data
        How to read the table, as in `read_table`.
    missing
        "refuse" or "skip" a record that is incomplete or implausible.
    layout
        "mon" or "table"; by default found from the file.
    weight_unit
        For columns that state none: "kN", "kg", "t", "kip" or "lb".
    spacing_unit
        Likewise: "m", "cm", "mm" or "ft".
    speed_unit
        Likewise: "km/h", "m/s" or "mph".
    """

    layout: Annotated[str, choice("mon", "table")] | None = None
    weight_unit: Annotated[str, _unit_of("weight")] | None = None
    spacing_unit: Annotated[str, _unit_of("spacing")] | None = None
    speed_unit: Annotated[str, _unit_of("speed")] | None = None
    missing: Annotated[str, choice("refuse", "skip")] = "refuse"

    def trucks(self) -> Trucks:
        """Read and check the records.

        Returns
        -------
        Trucks
            Their `axle_loads_kn`, `spacings` (m), `speeds` (m/s), `lanes` and `notes`.
        """
        notes: list[str] = []
        with located(file=str(self.file) if isinstance(self.file, Path) else "the data"):
            lines = self._mon_lines(notes)
            if lines is None:
                table = self.read_every_row()
                records = self._records(table, notes := [])
                return self._screened("row", records, lambda record: record, table.notes + notes)
            for quantity, unit in (("weight", "kg"), ("spacing", "mm"), ("speed", "km/h")):
                self._factor(quantity, unit, "the MON layout")
            if repeats := len(lines) - len({line.rstrip() for _, line in lines}):
                notes.append(f"Lines that repeat an earlier one, each kept as a truck: {repeats}.")
            return self._screened("line", lines, _mon_record, notes)

    def _mon_lines(self, notes: list[str]) -> list[tuple[int, str]] | None:
        """The numbered lines, or None for a table."""
        if self.layout == "table":
            return None
        if isinstance(self.file, Path):
            data = read_bytes(self.file, containers.MAX_BYTES)
            data = containers.unpacked(data, self.member, notes)
            if not containers.is_workbook(data):
                text, _ = containers.decoded(data, self.encoding, notes)
                lines = [
                    (number, line)
                    for number, line in enumerate(text.replace("\x1a", "").split("\n"), 1)
                    if number > self.skip_rows and line.strip() and not line.startswith("#")
                ]
                first = lines[:_SNIFFED_LINES]
                alike = sum(bool(_MON_START.match(line)) for _, line in first)
                return lines if self.layout or 2 * alike >= max(len(first), 1) else None
        if self.layout:
            raise InputError("layout", 'is "mon", but this is not a text file; leave it out.')
        return None

    def _factor(self, quantity: str, written: str, where: str) -> float:
        key, units = f"{quantity}_unit", _UNITS[quantity]
        given, stated = getattr(self, key), _SPELLINGS.get(written.lower().replace(" ", ""))
        choices = ", ".join(units)
        if written and stated not in units:
            raise InputError(where, f"is in {written!r}, which is unknown; use one of {choices}.")
        if given and stated and given != stated:
            raise InputError(key, f"is {given}, but {where} is in {stated}; leave it out.")
        if not (given or stated):
            raise InputError(where, f"states no unit; set {key} to one of {choices}.")
        return units[stated or given]

    def _records(self, table: DataTable, notes: list[str]) -> list[tuple[int, _Record]]:
        found: dict[tuple[str, int], Array] = {}
        unused = []
        for index, name in enumerate(table.columns, 1):
            key, suffix = _column_role(name)
            if key is None:
                unused.append(repr(name))
                continue
            if key in found:
                raise InputError(f"column {name!r}", "repeats an earlier one; remove either.")
            found[key] = table.numbers(index)
            if key[0] in _QUANTITY:
                unit = table.unit(index) or suffix
                found[key] *= self._factor(_QUANTITY[key[0]], unit, f"column {name!r}")
        axles, spacings = (_series(found, role) for role in ("axle", "spacing"))
        if not axles:
            raise InputError(
                "", "has no axle loads; name the columns like 'axle1 (kg)' and 'spacing1 (m)', "
                'or set layout to "mon" for that fixed-width layout.',
            )  # fmt: skip
        if len(spacings) < len(axles) - 1:
            raise InputError("", f"has no column 'spacing{len(spacings) + 1}'; add it.")
        if unused:
            notes.append(f"Columns not used: {_first_few(unused)}.")
        absent = np.full(len(table), np.nan)
        others = [found.get((role, 0), absent) for role in ("gross", "speed", "lane", "count")]
        n, rows = len(axles), np.column_stack([*axles, *spacings, *others]).tolist()
        return [
            (table.row(i), _Record(row[:n], row[n:-4], *row[-4:])) for i, row in enumerate(rows)
        ]

    def _screened(
        self, word: str, entries: Iterable[tuple[int, Any]], parse: Callable[[Any], _Record],
        notes: list[str],
    ) -> Trucks:  # fmt: skip
        kept, bad, lifted = [], [], []
        for number, entry in entries:
            try:
                record = parse(entry)
                axles = _loaded_axles(record)
            except InputError as error:
                if self.missing == "refuse":
                    fix = 'correct it, or set missing to "skip".'
                    raise InputError(f"{word} {number}", f"{error.problem}; {fix}") from None
                bad.append(f"{word} {number} {error.problem}")
                continue
            kept.append((record, axles))
            if _placed_axles(record) > axles:
                lifted.append(f"{word} {number}")
        if not kept:
            why = f" ({bad[0]})" if bad else ""
            raise InputError("", f"holds no usable truck{why}; check the file and its units.")
        if bad:
            notes.append(
                f"Left out {len(bad)} of {len(bad) + len(kept)} records: {_first_few(bad)}."
            )
        if lifted:
            notes.append(
                "A last axle weighs nothing while the others make up the gross weight, so the "
                f"truck is kept without that axle: {_first_few(lifted)}."
            )
        speeds = np.array([record.speed or np.nan for record, _ in kept])
        if unknown := int(np.isnan(speeds).sum()):
            notes.append(f"The speed is unknown for {unknown} of {len(kept)} trucks.")
        return Trucks(
            [np.array(record.loads[:axles]) for record, axles in kept],
            [np.array(record.spacings[: axles - 1]) for record, axles in kept],
            speeds,
            np.nan_to_num([record.lane for record, _ in kept]).astype(np.intp),
            notes,
        )


def _first_few(items: list[str]) -> str:
    more = len(items) - _LISTED
    return "; ".join(items[:_LISTED]) + (f"; and {more} more" if more > 0 else "")


def _column_role(name: str) -> tuple[tuple[str, int] | None, str]:
    """A column's role and number, and the unit that ends a name such as `w1_kg`."""
    text, unit = bare_name(name).casefold(), ""
    if (parts := re.fullmatch(r"(.+)[ _]([a-z/]+)", text)) and parts[2] in _SPELLINGS:
        text, unit = parts.groups()
    for role, pattern in _NAMES.items():
        if match := re.fullmatch(pattern, re.sub(r"[\W_]", "", text)):
            return (role, int(match[match.lastindex]) if match.lastindex else 0), unit
    return None, ""


def _series(found: dict[tuple[str, int], Array], role: str) -> list[Array]:
    numbers = sorted(number for name, number in found if name == role)
    if numbers != list(range(1, len(numbers) + 1)):
        listed = ", ".join(map(str, numbers))
        raise InputError("", f"has {role} columns {listed}; number them from 1, with no gap.")
    return [found[role, number] for number in numbers]


def _mon_record(line: str) -> _Record:
    def field(start: int, end: int) -> int:
        text = line[start:end]
        if len(text) < end - start:
            raise InputError("", f"is cut short at {len(line)} characters")
        # Numbers are set to the right, so a space after one shows that the line has shifted.
        if not re.fullmatch(r" *[0-9]+", text):
            raise InputError("", f"has {text!r} at character {start + 1}, where a number belongs")
        return int(text)

    count, kn = field(26, 28), _UNITS["weight"]["kg"]
    return _Record(
        [kn * field(50 + 10 * i, 55 + 10 * i) for i in range(count)],
        [field(55 + 10 * i, 60 + 10 * i) / 1e3 for i in range(count - 1)],
        kn * field(30, 36), field(36, 39) / 3.6, field(44, 45), count,
    )  # fmt: skip


def _filled(values: list[float]) -> int:
    """How many are left without the empty and zero ones at the end."""
    return max((i for i, value in enumerate(values, 1) if abs(value) > 0), default=0)


def _placed_axles(record: _Record) -> int:
    return _filled(record.spacings) + 1


def _within(what: str, values: list[float], limits: tuple[float, float], unit: str) -> None:
    for number, value in enumerate(values, 1):
        if math.isnan(value):
            raise InputError("", f"has no value for {what} {number}")
        if not limits[0] <= value <= limits[1]:
            span = f"{limits[0]:g} to {limits[1]:g} {unit}"
            raise InputError("", f"has {value:.4g} {unit} for {what} {number}, outside {span}")


def _loaded_axles(record: _Record) -> int:
    """The number of axles that carry load, once the record has passed the quality checks."""
    axles, placed = _filled(record.loads), _placed_axles(record)
    if not axles:
        raise InputError("", "has no axle load")
    _within("axle", record.loads[:axles], _AXLE_KN, "kN")
    _within("spacing", record.spacings[: axles - 1], _SPACING_M, "m")
    total = sum(record.loads[:axles])
    if abs(total - record.gross) > max(_GROSS_TOLERANCE * total, _ROUNDING_KN * (axles + 1)):
        raise InputError(
            "", f"has axles that add up to {total:.4g} kN and a gross of {record.gross:.4g} kN"
        )
    if placed > axles and math.isnan(record.gross):
        raise InputError("", f"has spacing {placed - 1} but no load for axle {placed}")
    if not math.isnan(record.count) and record.count not in (axles, placed):
        raise InputError("", f"counts {record.count:g} axles but has loads for {axles}")
    if record.speed < 0 or record.speed > _MAX_SPEED:
        raise InputError("", f"has a speed of {3.6 * record.speed:.4g} km/h")
    if not math.isnan(record.lane) and record.lane not in range(100):
        raise InputError("", f"has lane {record.lane:g}, which is not a whole number below 100")
    return axles
