"""The weight (W) records of the FHWA's Traffic Monitoring Guide, of 2001 and of 2013 and 2016."""

import math
import re
from functools import partial

from probmodels.errors import InputError
from probmodels.loads.weighed.fixed_width import Layout, Lines, field, moment, repeated
from probmodels.loads.weighed.records import Record, first_few
from probmodels.loads.weighed.units import UNITS

_LB, _TENTH_FT = UNITS["weight"]["lb"], UNITS["spacing"]["0.1ft"]
_100_KG, _DM = UNITS["weight"]["100kg"], UNITS["spacing"]["dm"]
_US, _METRIC = {"weight": "lb", "spacing": "0.1ft"}, {"weight": "100kg", "spacing": "dm"}
_FIXED = r"W[ \d]\d[^|,;\t]{6}\d\d[ \d]{8}"
_BEFORE_AXLES = 13  # fields, between pipes
# The codes run clockwise from 1 for north, so that opposite ones are four apart.
_DIRECTIONS = dict.fromkeys("1234", 1) | dict.fromkeys("5678", 2)


def _us(line: str) -> Record:
    count = field(line, 33, 34)
    return Record(
        loads=repeated(line, 35, 5, 9, count, _LB),
        spacings=repeated(line, 40, 4, 9, count - 1, _TENTH_FT),
        gross=_LB * field(line, 27, 32),
        speed=math.nan,
        lane=field(line, 11, 11),
        count=count,
        direction=_DIRECTIONS.get(line[9], 0),
        time=moment(line[11:15], line[15:17], line[17:19], line[19:21]),
    )


def _metric(line: str, count_ends: int = 30) -> Record:
    count = field(line, 29, count_ends)
    return Record(
        loads=repeated(line, count_ends + 1, 3, 6, count, _100_KG),
        spacings=repeated(line, count_ends + 4, 3, 6, count - 1, _DM),
        gross=_100_KG * field(line, 25, 28),
        speed=math.nan,
        lane=field(line, 11, 11),
        count=count,
        direction=_DIRECTIONS.get(line[9], 0),
        time=moment(line[11:13], line[13:15], line[15:17], line[17:19]),
    )


def _piped(line: str) -> Record:
    cells = [cell.strip() for cell in line.split("|")]

    def number(place: int) -> int:
        if place > len(cells):
            raise InputError("", f"is cut short at {len(cells)} fields")
        if not re.fullmatch(r"[0-9]{1,9}", cells[place - 1]):
            raise InputError(
                "", f"has {cells[place - 1]!r} in field {place}, where a number belongs"
            )
        return int(cells[place - 1])

    count = number(_BEFORE_AXLES)
    axles = [number(_BEFORE_AXLES + place) for place in range(1, 2 * count)]
    return Record(
        loads=[_LB * load for load in axles[::2]],
        spacings=[_TENTH_FT * spacing for spacing in axles[1::2]],
        gross=_LB * number(12),
        speed=math.nan,
        lane=number(5),
        count=count,
        direction=_DIRECTIONS.get(cells[3], 0),
        time=moment(cells[5], cells[6], cells[7], cells[8]),
    )


def _trucks_only(marker: str, lines: Lines, notes: list[str]) -> Lines:
    """Without the markers: a dummy class says that an hour's data are missing, or that it had no
    trucks."""
    pattern = re.compile(marker + r" ?(?:(?P<missing>[mM]|-1)|[dD]|0?0)[ 0|]*$")
    found = [pattern.match(line) for _, line in lines]
    if markers := [match for match in found if match]:
        missing = sum(bool(match["missing"]) for match in markers)
        notes.append(
            f"Lines that mark an hour and are no truck: {missing} for missing data, and "
            f"{len(markers) - missing} for no traffic."
        )
    lines = [line for line, match in zip(lines, found, strict=True) if not match]
    places = {text.split("|")[2] if text.count("|") > 2 else text[3:9] for _, text in lines}
    if len(places) > 1:
        notes.append(
            f"The trucks of {len(places)} stations are pooled: {first_few(sorted(places))}."
        )
    notes.append("A TMG record gives only the hour in which its truck passed.")
    return lines


def _metric_trucks(lines: Lines, notes: list[str]) -> Lines:
    lines = _trucks_only("W.{18}", lines, notes)
    notes.append("Read as the TMG of 2001, with weights in 100 kg and spacings in dm.")
    return lines


def _miscounted(lines: Lines, notes: list[str]) -> Lines:
    notes.append("The number of axles was read from three characters, where the TMG has two.")
    return _metric_trucks(lines, notes)


LAYOUTS = (
    Layout("tmg", "TMG 2013", _US, _FIXED, _us, True, partial(_trucks_only, "W.{20}")),
    Layout("tmg", "TMG 2001", _METRIC, _FIXED, _metric, True, _metric_trucks),
    Layout("tmg", "TMG 2001", _METRIC, _FIXED, partial(_metric, count_ends=31), True, _miscounted),
    Layout(
        "tmg", "TMG 2013", _US, r"W *\| *\d+ *\|", _piped, True,
        partial(_trucks_only, r"W *\|(?:[^|]*\|){8}"),
    ),
)  # fmt: skip
