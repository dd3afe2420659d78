"""Which columns of a road's survey hold its positions and its elevations."""

from functools import partial
from typing import Any

import numpy as np

from probmodels.errors import InputError
from probmodels.io.counters import counter_caution, headed_as_counter, is_counter
from probmodels.io.data_table import DataTable
from probmodels.io.rows.cells import is_number
from probmodels.io.units import TO_METRES, converted, headed

_STEEPEST_GRADE = 0.5  # over a whole survey: beyond any road, and half that of a track on its twin
_ALONG = r"^(x|chainage|station|dist(ance)?|position)(?![a-z])|桩号|里程|距离"
_HEIGHT = r"^(z|elev(ation)?|height|level|rl|left)(?![a-z])|高程|标高"


def survey_columns(table: DataTable, x: Any, elevation: Any, right: Any) -> list[Any]:
    """Each as given, or the first with such a heading, or else the first that is left and is no
    counter."""
    found = [x, elevation]

    def free(pattern: str = "") -> list[int]:
        taken = [table.position(c) + 1 for c in (*found, right) if c is not None]
        return [i for i in headed(table, pattern) if i not in taken]

    # Stations 1, 2, 3 may be numbered pegs, so their heading does not settle it.
    pegs = [i for i in free("^station") if is_counter(table, i) and table.cells(i)[0] != 0]
    for role, pattern in enumerate((_ALONG, _HEIGHT)):
        if found[role] is None:
            named = [i for i in free(pattern) if i not in pegs]
            found[role] = min(named, key=partial(is_counter, table), default=None)
    if None not in found:
        return found
    left = [i for i in free() if any(map(is_number, table.texts(i)))] or free()
    counters = [i for i in left if is_counter(table, i)]
    others = iter(i for i in left if i not in counters)
    chosen = [next(others, None) if column is None else column for column in found]
    doubtful = [i for i in counters if not headed_as_counter(table, i)]
    if found[0] is None and doubtful and not _is_profile(table, chosen):
        found[0] = doubtful[0]  # nothing else can be the positions, so they are a metre apart
        table.notes.extend(counter_caution(table, found[0], "the positions"))
        return survey_columns(table, found[0], found[1], right)
    if chosen[1] is None and doubtful:
        chosen[1] = doubtful[0]
        table.notes.extend(counter_caution(table, chosen[1], "the elevations"))
    skipped = " and ".join(repr(table.label(i)) for i in counters if i not in chosen)
    if None in chosen or (skipped and found[0] is None and not _is_profile(table, chosen)):
        why = f" ({skipped} only numbers the rows)" * bool(skipped)
        problem = f"needs a column of positions and one of elevations{why}; name x and elevation."
        raise InputError("", problem, table.name)
    if skipped:
        table.notes.append(f"Skipped {skipped}, which only numbers the rows.")
    return chosen


def has_more(table: DataTable, used: list[Any]) -> bool:
    """Whether a column is left that could be a second track."""
    taken = [table.position(column) + 1 for column in used]
    return any(i not in taken and not is_counter(table, i) for i in headed(table, ""))


def _is_profile(table: DataTable, columns: list[Any]) -> bool:
    """Whether they can be positions and elevations, rather than two tracks of one road."""
    if None in columns:
        return False
    along, height = converted(table, [(column, TO_METRES) for column in columns])
    steep = np.ptp(height) > _STEEPEST_GRADE * np.ptp(along)
    return bool((np.diff(along) > 0).all() and not steep)
