"""The units that weigh stations write, and what turns them into kN, m and m/s."""

from typing import Any

from pydantic import AfterValidator

from probmodels.errors import one_of
from probmodels.loads.multibody import GRAVITY

UNITS = {
    "weight": {
        "kN": 1.0, "kg": GRAVITY / 1e3, "100kg": GRAVITY / 10, "t": GRAVITY, "kip": 4.448222,
        "lb": 4.448222e-3,
    },
    "spacing": {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "0.1ft": 0.03048, "in": 0.0254},
    "speed": {"km/h": 1 / 3.6, "m/s": 1.0, "dm/s": 0.1, "mph": 0.44704, "ft/s": 0.3048},
}  # fmt: skip
_SPELLINGS = {unit.lower(): unit for units in UNITS.values() for unit in units} | {
    "tonne": "t", "tonnes": "t", "kips": "kip", "lbs": "lb", "kmh": "km/h", "kph": "km/h",
    "feet": "ft", "0.1t": "100kg",
}  # fmt: skip


def known_unit(written: str) -> str | None:
    """The unit as `UNITS` spells it."""
    return _SPELLINGS.get(written.lower().replace(" ", ""))


def unit_of(quantity: str) -> Any:
    """Metadata for a key that holds a unit of this quantity."""
    return AfterValidator(lambda unit: one_of("", known_unit(unit) or unit, UNITS[quantity]))
