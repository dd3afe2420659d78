"""The validation page of the docs: writing it, and finding where it is out of date."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from validation import box_girder, composite_fatigue, rc_girder, spatial_variability, stay_cables
from validation.figures import Plot
from validation.row import MEANINGS, By, Row

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
IMAGES = PAGE.parent / "images" / "validation"
PAPERS = {
    "box-girder": box_girder,
    "rc-girder": rc_girder,
    "composite-fatigue": composite_fatigue,
    "stay-cables": stay_cables,
    "spatial-variability": spatial_variability,
}
COLUMNS = ["Quantity", "Printed", "Ours", "Tolerance", "Status", "By", "Note"]
INTRODUCTION = """\
# Validation against the papers

`python -m validation` recomputes every row, rewrites this page and its figures, and exits 1 if a
row no longer holds. Name papers to run only those. `--json` prints the rows and `--figures DIR`
writes the figures there; both leave this page alone. The library's defaults are the correct
engineering; what is needed only to match a printed number lives in `validation/`.

A row is by `product` if its value comes through the public interface, which is observed while it
is computed. It is by `arithmetic` if it only reworks printed numbers, or has no value: such a row
checks the paper, and says nothing of probmodels. A tolerance comes from the printed digits or from
the error that the note states.
"""
# The page prints five digits, and a search's last ones depend on the machine's libraries.
DRIFT = 3e-4
# Numbers in prose have two or three digits, and some come from seeded simulations.
PROSE_DRIFT = 0.05
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def figures(paper: str) -> list[Plot]:
    return list(getattr(PAPERS[paper], "FIGURES", ()))


def page(sections: dict[str, str]) -> str:
    meanings = _table(["Status", "Meaning"], [[f"`{key}`", text] for key, text in MEANINGS.items()])
    return "\n".join([INTRODUCTION, *meanings, summary(sections), *sections.values()])


def summary(sections: dict[str, str]) -> str:
    """The count of rows by status, with the product's and the arithmetic ones apart."""
    counts = {
        paper: Counter((cells[5], cells[4]) for cells in _cells(text))
        for paper, text in sections.items()
    }
    counts["All"] = sum(counts.values(), Counter())
    lines = [
        [paper, by, *(str(count[by, status]) for status in MEANINGS)]
        for paper, count in counts.items()
        for by in get_args(By)
    ]
    return "\n".join(_table(["Paper", "By", *MEANINGS], lines))


def section(paper: str, rows: list[Row]) -> str:
    notes = list(dict.fromkeys(row.note for row in rows if row.note))
    cells = [
        [
            row.quantity,
            row.printed if isinstance(row.printed, str) else f"{row.printed:.7g}",
            "" if row.computed is None else f"{round(row.computed, 12) + 0.0:.5g}",
            "" if row.computed is None else f"{row.tolerance:.2g}",
            row.status,
            row.by,
            str(notes.index(row.note) + 1) if row.note else "",
        ]
        for row in rows
    ]
    lines = [f"## {paper}", "", " ".join(str(PAPERS[paper].__doc__).split()), ""]
    for plot in figures(paper):
        lines += [f"![{plot.name}](images/validation/{plot.file(paper)})", "", plot.caption, ""]
    lines += _table(COLUMNS, cells)
    lines += [*(f"{number}. {note}" for number, note in enumerate(notes, 1)), ""]
    return "\n".join(lines)


def sections_of(text: str) -> dict[str, str]:
    """Each paper's part of a written page."""
    parts = re.split(r"\n(?=## )", text)[1:]
    return {part[3:].partition("\n")[0]: part for part in parts}


def outdated(paper: str, rows: list[Row], written: str) -> Iterator[str]:
    """Each line of a written section whose words or numbers are not those of the rows."""
    fresh, old = section(paper, rows).splitlines(), written.splitlines()
    if len(fresh) != len(old):
        yield f"{len(old)} lines, where the rows give {len(fresh)}"
        return
    remaining = iter(rows)
    for ours, theirs in zip(fresh, old, strict=True):
        cells = _cells(ours)
        same = _same_row(next(remaining), cells[0], theirs) if cells else _same_prose(ours, theirs)
        if not same:
            yield f"{theirs} should be {ours}"


def _same_row(row: Row, ours: list[str], line: str) -> bool:
    (theirs,) = _cells(line) or [[]]
    if ours[:2] + ours[4:] != theirs[:2] + theirs[4:] or not _same_prose(ours[3], theirs[3]):
        return False
    if row.computed is None or not theirs[2]:
        return ours[2] == theirs[2]
    allowed = row.noise + DRIFT * max(abs(row.computed), row.tolerance)
    return abs(float(ours[2]) - float(theirs[2])) <= allowed


def _same_prose(ours: str, theirs: str) -> bool:
    a, b = NUMBER.split(ours), NUMBER.split(theirs)
    return a[::2] == b[::2] and all(
        abs(float(x) - float(y)) <= PROSE_DRIFT * float(x)
        for x, y in zip(a[1::2], b[1::2], strict=True)
    )


def _cells(text: str) -> list[list[str]]:
    lines = [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")]
    return [cells for cells in lines if len(cells) == len(COLUMNS) and cells[4] in MEANINGS]


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)] + [""]
