"""The MON, CASTOR, BeDIT and DITIS layouts, as Caprani's BTLS reads and writes them."""

import numpy as np

from probmodels.loads.weighed.fixed_width import Layout, field, moment, repeated
from probmodels.loads.weighed.records import Record
from probmodels.loads.weighed.units import UNITS

_KG, _100_KG, _DM = UNITS["weight"]["kg"], UNITS["weight"]["100kg"], UNITS["spacing"]["dm"]
_TENTHS = {"weight": "100kg", "spacing": "dm", "speed": "dm/s"}
_DIGITS = r".{4}[ \d]{33}"


def _direction(digit: str, first: int) -> int:
    """1 or 2, from a digit that counts from `first`; or 0."""
    return {str(first): 1, str(first + 1): 2}.get(digit, 0)


def _time(line: str, end: int) -> np.datetime64:
    """Day, month, a year that ends at character `end`, and then pairs of digits to 0.01 s."""
    hour, minute, second, parts = (line[at : at + 2] for at in range(end, end + 8, 2))
    return moment(line[8:end], line[6:8], line[4:6], hour, minute, second, parts, part_ms=10)


def _mon(line: str) -> Record:
    count = field(line, 27, 28)
    return Record(
        loads=repeated(line, 51, 5, 10, count, _KG),
        spacings=repeated(line, 56, 5, 10, count - 1, 1e-3),
        gross=_KG * field(line, 31, 36),
        speed=field(line, 37, 39) / 3.6,
        lane=field(line, 45, 45),
        count=count,
        direction=_direction(line[45:46], first=0),
        time=moment(
            line[13:17], line[11:13], line[9:11], line[17:19], line[19:21], parts=line[21:26]
        ),
    )


def _castor(line: str) -> Record:
    count = field(line, 29, 29)
    return Record(
        loads=repeated(line, 35, 3, 5, count, _100_KG),
        spacings=repeated(line, 38, 2, 5, count - 1, _DM),
        gross=_100_KG * field(line, 22, 25),
        speed=_DM * field(line, 19, 21),
        lane=field(line, 31, 31),
        count=count,
        direction=_direction(line[29], first=1),
        time=_time(line, 10),
    )


def _bedit(line: str) -> Record:
    count = field(line, 29, 30)
    return Record(
        loads=repeated(line, 36, 3, 6, count, _100_KG),
        spacings=repeated(line, 39, 3, 6, count - 1, _DM),
        gross=_100_KG * field(line, 22, 25),
        speed=_DM * field(line, 19, 21),
        lane=field(line, 32, 32),
        count=count,
        direction=_direction(line[30], first=0),
        time=_time(line, 10),
    )


def _ditis(line: str) -> Record:
    count = field(line, 31, 32)
    return Record(
        loads=repeated(line, 38, 3, 9, count, _100_KG),
        spacings=repeated(line, 44, 3, 9, count - 1, _DM),  # each after its axle's track width
        gross=_100_KG * field(line, 24, 27),
        speed=_DM * field(line, 21, 23),
        lane=field(line, 34, 34),
        count=count,
        direction=_direction(line[32], first=1),
        time=_time(line, 12),
    )


LAYOUTS = (
    Layout(
        "mon", "MON", {"weight": "kg", "spacing": "mm", "speed": "km/h"},
        r".{9}[ \d]{4}(?:19|20)\d\d[ \d]{37}\d", _mon, telling=True,
    ),
    Layout("castor", "CASTOR", _TENTHS, _DIGITS, _castor),
    Layout("bedit", "BeDIT", _TENTHS, _DIGITS, _bedit),
    Layout("ditis", "DITIS", _TENTHS, _DIGITS, _ditis),
)  # fmt: skip
