"""A table whose rows and columns are positions."""

import re
from typing import Any

import numpy as np

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.io.counters import headed_as_counter, is_counter
from probmodels.io.data_table import UNNAMED, DataTable, bare_name
from probmodels.io.rows.cells import is_missing, is_number, to_numbers
from probmodels.io.rows.delimited import Row

_EVEN_WITHIN = 1e-3  # of a step between labels, to allow for rounded positions


def labelled_frame(frame: Any, row_labels: bool | None) -> tuple[Any, bool | None]:
    """A DataFrame with its index as a column, and without the labels that pandas made up."""

    def default(labels: Any) -> bool:
        return list(labels) == list(range(len(labels))) and labels.dtype.kind == "i"

    if default(frame.columns):
        frame = frame.set_axis([""] * frame.shape[1], axis=1)
    if default(frame.index):
        return frame, row_labels
    return frame.reset_index(names="x", allow_duplicates=True), True


def restore_corner(sample: list[Row]) -> None:
    """Between spaces an empty corner leaves no cell, so the labels' row is one short."""
    full = max((len(cells) for _, cells in sample[len(sample) // 2 :]), default=0)
    for _, cells in sample:
        if len(cells) == full - 1 > 1:
            cells.insert(0, "")
        if len(cells) == full:
            return


def flattened(
    table: DataTable, dx: float | None, dy: float | None, row_labels: bool | None
) -> tuple[Array, Array, Array]:
    used = [
        index
        for index, name in enumerate(table.columns)
        if not UNNAMED.fullmatch(name) or any(table.texts(index + 1))
    ]
    if not used:
        raise InputError("", "holds no readings; give a grid of numbers.")
    indices = list(range(used[0], used[-1] + 1))
    down = counted = None
    if _has_row_labels(table, indices) if row_labels is None else row_labels:
        first = indices.pop(0)
        down = _positions(table, table.texts(first + 1), "row")
        if (
            down is not None
            and headed_as_counter(table, first + 1)
            and is_counter(table, first + 1)
        ):
            table.notes.append(f"{table.label(first + 1)!r} only numbers the rows.")
            # A row that was left out still takes up its distance.
            counted, down = down - down.min(), None
    if not indices:
        raise InputError("", "has labels but no readings; give a grid of numbers.")
    across = _positions(table, [bare_name(table.columns[index]) for index in indices], "column")
    x = _axis(table, "x", "row", down, len(table), dx, across)
    y = _axis(table, "y", "column", across, len(indices), dy, down)
    if counted is not None and len(x) > 1:
        x = counted * x[1]
    elif down is None and table.row(-1) - table.row(0) >= len(table):
        table.notes.append("The skipped rows take up no distance; label the rows if they should.")
    if table._missing == "refuse":
        table.select(*(index + 1 for index in indices))
    values = np.column_stack([table._values(index) for index in indices]).ravel()
    kept = ~np.isnan(values) | (table._missing == "keep")
    if not kept.all():
        table.notes.append(f"Skipped {np.sum(~kept):,} of {kept.size:,} cells, which are empty.")
    return np.repeat(x, len(y))[kept], np.tile(y, len(x))[kept], values[kept]


def _has_row_labels(table: DataTable, indices: list[int]) -> bool:
    corner, *others = (table.columns[index] for index in indices)
    cells = [cell for cell in table.texts(indices[0] + 1) if not is_missing(cell)]
    if sum(map(is_number, cells)) < len(cells) / 2:
        return True
    if not others or is_number(corner):
        return False
    headed = not any(map(UNNAMED.fullmatch, others))
    if headed and (UNNAMED.fullmatch(corner) or all(map(is_number, others))):
        return True
    steps = np.diff(table._values(indices[0]))
    even = (
        len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=_EVEN_WITHIN, atol=0)
    )
    if headed and even:
        return True
    if (even and len(steps) > 2) or (headed and len(steps) > 3 and abs(np.sign(steps).mean()) == 1):
        raise InputError(
            f"column {indices[0] + 1}",
            "runs steadily one way, so it may hold positions or readings; set row_labels to true "
            "or false, or put labels over the columns and leave the corner cell empty.",
        )
    return False


def _positions(table: DataTable, labels: list[str], kind: str) -> Array | None:
    """The labels as numbers, if they are numbers, perhaps all with the same unit."""
    parts = [re.fullmatch(r"(.*\d)\s*(mm|cm|m|in|ft)", label) for label in labels]
    if all(parts) and len({part[2] for part in parts if part}) == 1:
        labels = [part[1] for part in parts if part]
    if sum(map(is_number, labels)) <= len(labels) / 2:
        return None

    def place(index: int) -> str:
        return f"the label of {kind} {table.row(index) if kind == 'row' else index + 1}"

    values = to_numbers(labels, table._decimal, table._hint, place)[0]
    if not (finite := np.isfinite(values)).all():
        raise InputError(place(int(finite.argmin())), "is missing; give its position.")
    return values


def _axis(
    table: DataTable,
    axis: str,
    kind: str,
    labels: Array | None,
    size: int,
    step: float | None,
    other: Array | None,
) -> Array:
    if labels is not None:
        unused = ", so spacing is not used for it" * (step is not None)
        table.notes.append(
            f"{axis} is the {kind}s' labels, {labels[0]:g} to {labels[-1]:g}{unused}."
        )
        return labels
    if step is None:  # square cells, where the other axis has a scale
        step = (
            float(np.median(np.abs(np.diff(other)))) if other is not None and len(other) > 1 else 1
        )
        table.notes.append(
            f"The {kind}s have no positions, so they are taken as {step:g} apart in {axis}; "
            "set spacing (--spacing) to the true distance, in the same unit for x and y."
        )
    return np.arange(size) * (step or 1.0)
