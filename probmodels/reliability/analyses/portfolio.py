"""An owner's table of members: their names, their inputs, and the columns that only describe."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from probmodels.errors import InputError, located, suggestion
from probmodels.io.tables import DataTable

_NEAR = 0.8  # the likeness from which a heading is taken for a misspelling


@dataclass(frozen=True)
class Portfolio:
    """`inputs` and `details` are columns by heading; an empty cell is ""."""

    names: list[str]
    inputs: dict[str, list[float | str]]
    details: dict[str, list[str]]
    ages: list[float | str] | None
    notes: list[str]


def portfolio(
    table: DataTable,
    known: Collection[str] | None,
    descriptive: Sequence[str] = (),
    age: str | None = None,
) -> Portfolio:
    """`known` names the inputs; with None, every column is one unless it is set aside."""
    with located(file=table.name):
        names = _names(table)
        aside = {table.label(column) for column in (*descriptive, *filter(None, [age]))}
        inputs: dict[str, list[float | str]] = {}
        details: dict[str, list[str]] = {}
        unasked = []
        for number, heading in enumerate(table.columns[1:], 2):
            label = table.label(number)
            if label not in aside and (known is None or label in known):
                if label in inputs:
                    raise InputError(f"column {label!r}", "is there twice; keep one.")
                inputs[label] = table.cells(number)
                continue
            texts = table.texts(number)
            if label not in aside:
                _refuse_if_misspelt(label, texts, known or ())
                unasked.append(heading)
            details[f"{heading} ({number})" if heading in details else heading] = texts
        if not inputs:
            fix = suggestion(unasked[0] if unasked else "", known or ())
            raise InputError("", f"has no column that is named after an input; {fix}")
    ages = table.cells(age) if age else None
    notes = list(table.notes)
    if unasked:
        notes.append(f"These columns are no inputs, and change nothing: {', '.join(unasked)}.")
    if blanks := sum(cells.count("") for cells in inputs.values()):
        count = "1 empty cell keeps" if blanks == 1 else f"{blanks} empty cells keep"
        notes.append(f"{count} the value that all members share.")
    return Portfolio(names, inputs, details, ages, [f"{table.name}: {note}" for note in notes])


def _names(table: DataTable) -> list[str]:
    names, seen = table.texts(1), set()
    for index, name in enumerate(names):
        if not name or name in seen:
            raise InputError(
                f"row {table.row(index)}",
                (f"repeats the name {name!r}" if name else "has no name")
                + "; give each member a name of its own, in the first column.",
            )
        seen.add(name)
    return names


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _refuse_if_misspelt(label: str, texts: list[str], known: Collection[str]) -> None:
    """A heading is meant as an input if it is a dotted key that starts as one does, if it is nearly
    a whole key, or if it stands over numbers and is nearly a key's end, as `R mean` is."""

    def likeness(one: list[str], other: list[str]) -> float:
        return difflib.SequenceMatcher(None, " ".join(one), " ".join(other)).ratio()

    words = _words(label)
    numbers = any(re.fullmatch(r"[-+−]?[\d.,]*\d[\d.,eE+\-% ]*", text) for text in texts)
    dotted = re.fullmatch(r"\w+(\.\w+)+", label)
    scores = {}
    for key in known:
        parts = key.split(".")
        starts = range(len(parts)) if numbers else range("." in key)
        score = max((likeness(words, _words(" ".join(parts[i:]))) for i in starts), default=0.0)
        same_table = dotted and any(
            likeness(_words(label.split(".")[0]), _words(part)) >= _NEAR for part in parts
        )
        if score >= _NEAR or same_table:
            scores[key] = score
    if scores:
        raise InputError(
            f"column {label!r}",
            f"is not an input; did you mean {max(scores, key=scores.__getitem__)!r}? "
            "If it only describes the members, list it under descriptive.",
        )
