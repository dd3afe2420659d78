"""A record of stress or strain against time: its unit and its gaps."""

import re
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from probmodels.arrays import Array
from probmodels.errors import InputError, suggestion
from probmodels.io.body import listed
from probmodels.io.data_table import DataTable
from probmodels.io.tables import TableFile
from probmodels.io.units import TO_MPA, folded, written_unit
from probmodels.schema import PositiveNumber, choice

_MPA = {unit: TO_MPA[unit] for unit in ("MPa", "Pa", "kPa", "GPa", "ksi", "psi")}
_STRAIN = {"strain": 1.0, "microstrain": 1e-6, "mm/m": 1e-3}
_SPELLINGS = {name.casefold(): name for name in (*_MPA, *_STRAIN)} | {
    "n/mm2": "MPa", "n/m2": "Pa", "kn/m2": "kPa", "kn/mm2": "GPa",
    "m/m": "strain", "mm/mm": "strain", "ε": "strain",
} | dict.fromkeys(
    ("um/m", "μm/m", "με", "uε", "ue", "μe", "ustrain", "μstrain", "microstrains"), "microstrain"
)  # fmt: skip
# A name that ends in "strain" says what was measured, but not in which unit.
_ENDINGS = _SPELLINGS.keys() - {"strain", "ε"}
_NAMES_STRAIN = re.compile(r"strain|dehnung|应变|ε|(?<![a-z])(eps|ue|[uµμ]m/m)(?![a-z])", re.I)
_UNSTATED = "unstated unit"
_MODULUS_MPA = (1e3, 2e6)  # holds structural materials, and catches GPa or Pa


def _standard(unit: str) -> str | None:
    return _SPELLINGS.get(folded(unit))


def _unit(value: str) -> str:
    if (found := _standard(value)) is None:
        raise InputError("", f"is {value!r}, which is unknown; {suggestion(value, _MPA | _STRAIN)}")
    return found


def _modulus(value: float) -> float:
    if not _MODULUS_MPA[0] <= value <= _MODULUS_MPA[1]:
        raise InputError("", f"is {value:g}; give it in MPa, such as 210000 for steel.")
    return value


class StressRecord(TableFile):
    """A column of stress or strain. Its header's unit is used where it has one.

    With `gaps = "split"` a gap is kept as NaN, for `rainflow` to split the record there.
    """

    column: str | int | None = None
    unit: Annotated[str, AfterValidator(_unit)] = "MPa"
    modulus_mpa: Annotated[PositiveNumber, AfterValidator(_modulus)] | None = None
    gaps: Annotated[str, choice("refuse", "split")] = "refuse"

    def stress_mpa(self) -> tuple[Array, list[str]]:
        """The stresses, and all that was skipped or assumed. Refused if they cannot be known."""
        values, _, notes = self._signal(need_stress=True)
        return values, notes

    def signal(self) -> tuple[Array, str, list[str]]:
        """The values, their unit and the notes: in MPa if possible, or else as recorded."""
        return self._signal(need_stress=False)

    def _signal(self, need_stress: bool) -> tuple[Array, str, list[str]]:
        table = self.read_every_row()
        notes: list[str] = []
        values, unit = self._with_gaps(table, notes), self._unit_of(table, notes)
        place, modulus = f"column {table.label(self.column)!r}", self.modulus_mpa
        if unit in _STRAIN and modulus is not None:
            notes.append(f"Stress is the strain, read in {unit}, times {modulus:,g} MPa.")
            return values * (_STRAIN[unit] * modulus), "MPa", table.notes + notes
        if modulus is not None:
            problem = (
                "is not marked as strain or microstrain, yet a modulus is given; set unit (--unit) "
                "to one of them, or leave the modulus out."
            )
            raise InputError(place, problem, table.name)
        if unit in _MPA:
            if unit != "MPa":
                notes.append(f"Converted from {unit} to MPa.")
            return values * _MPA[unit], "MPa", table.notes + notes
        need = "modulus_mpa (--modulus)" if unit in _STRAIN else "unit (--unit)"
        if need_stress:
            raise InputError(place, f"is in {unit}, and stress is needed; give {need}.", table.name)
        notes.append(f"The values are in {unit}, not MPa; for stress and damage give {need}.")
        return values, unit, table.notes + notes

    def _unit_of(self, table: DataTable, notes: list[str]) -> str:
        label, given = table.label(self.column), "unit" in self.model_fields_set
        written = written_unit(table, self.column, () if given else _ENDINGS)
        known = _standard(written)
        if given:
            if known not in (None, self.unit):
                problem = f"is {self.unit}, but column {label!r} is in {written}; leave it out."
                raise InputError("unit", problem, table.name)
            if written and not known:
                notes.append(f"Column {label!r} is marked {written!r}, and read as {self.unit}.")
            return self.unit
        if written:
            return known or written
        if _NAMES_STRAIN.search(label):
            return _UNSTATED
        notes.append(f"Column {label!r} states no unit, and is taken to be in MPa.")
        return self.unit

    def _with_gaps(self, table: DataTable, notes: list[str]) -> Array:
        values = table.numbers(self.column)
        place = f"column {table.label(self.column)!r}"
        if np.isnan(values).all():
            raise InputError(place, "has no values; fill it in.", table.name)
        before, empty = _empty_rows(table)
        rows = sorted([*empty, *map(table.row, np.flatnonzero(np.isnan(values)).tolist())])
        if not rows:
            return values
        if self.gaps == "split":
            notes.append(
                f"The record is split at its gaps ({listed(rows)}), so a cycle that spans one is "
                "missed and the damage may be too low."
            )
            return np.insert(values, before, np.nan)
        if self.missing == "skip":
            notes.append(f"The record is joined across its gaps ({listed(rows)}).")
            return values[~np.isnan(values)]
        problem = 'has no value; fill it in, or set gaps (--gaps) to "split".'
        raise InputError(f"row {rows[0]}, {place}", problem, table.name)


def _empty_rows(table: DataTable) -> tuple[list[int], list[int]]:
    """A one-column table's empty cells, which the reader skips: the index after each, and its row."""
    if len(table.columns) > 1 or not any(n.startswith("Skipped as empty") for n in table.notes):
        return [], []
    # Notes name their first few rows. A skipped row that none explains is taken as a gap.
    others = " ".join(note for note in table.notes if note.startswith("Skipped as a "))
    explained = set(map(int, re.findall(r"(?:rows?|,) (\d+)", others)))
    found = [
        (index, row)
        for index in range(1, len(table))
        for row in range(table.row(index - 1) + 1, table.row(index))
        if row not in explained
    ]
    return [index for index, _ in found], [row for _, row in found]
