"""Columns that only number the rows, and so are no coordinate, stress or reading."""

import re

import numpy as np

from probmodels.errors import InputError
from probmodels.io.data_table import UNNAMED, Column, DataTable
from probmodels.io.units import TO_METRES, TO_MPA, written_unit

_THING = (
    r"point|pt|pnt|node|joint|row|record|rec|sample|specimen|test|reading|step|set|item|line|scan"
)
_NUMBER = r"no|nr|num|number|id|idx|index|#|n[°º]|№"
_COUNTER = re.compile(
    rf"({_THING})?[ _.]?({_NUMBER})\.?|{_THING}|s/n|count(er)?|unnamed: 0|punkt|lfd\.? ?nr\.?"
    r"|序号|编号|点号|测点号?",
    re.I,
)
_NO_UNIT = {"", "unitless", "#", "rn"}  # RN is a Campbell logger's record number
_LONG_RUN = 5  # rows; fewer values may rise by 1 by chance, unless they start at 0 or 1


def headed_as_counter(table: DataTable, column: Column) -> bool:
    """Whether its heading is such as No, Point or ID."""
    return bool(_COUNTER.fullmatch(table.label(column)))


def is_counter(table: DataTable, column: Column) -> bool:
    """Whether a column has no unit, and whole numbers that rise by 1 from row to row.

    Under a counter's heading they need only differ, since rows get deleted and sorted. Positions a
    metre apart pass too, so a caller first takes the columns whose headings say what it wants.
    """
    if written_unit(table, column, TO_METRES | TO_MPA).casefold() not in _NO_UNIT:
        return False
    index = table.position(column)
    said, unread = list(table.notes), index not in table._parsed
    try:
        values = table._values(index)
    except InputError:
        return False
    finally:
        table.notes[:] = said  # a column that is only looked at earns no note
        if unread:
            table._parsed.pop(index, None)
    values = values[~np.isnan(values)]
    if not len(values) or (values % 1).any():
        return False
    steps = np.diff(values)
    if len(table.columns) > 1 and values.tolist() == [1] and UNNAMED.fullmatch(table.label(column)):
        return True
    if headed_as_counter(table, column):
        return bool((steps > 0).all() or (np.diff(np.sort(values)) == 1).all())
    return bool(
        len(steps) and (steps == 1).all() and (values[0] in (0, 1) or len(values) >= _LONG_RUN)
    )


def counter_caution(table: DataTable, column: Column, used_as: str) -> list[str]:
    """For a column that the user chose, and that is used all the same."""
    if not is_counter(table, column):
        return []
    return [
        f"Column {table.label(column)!r} seems only to number the rows, yet is used as {used_as}; "
        "choose another, or give its unit in its heading."
    ]
