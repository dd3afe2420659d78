"""Which of a table's first rows are its title, header, units and data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from probmodels.errors import InputError
from probmodels.io.cells import is_missing, is_number, tidy
from probmodels.io.delimited import Row

_UNIT = re.compile(
    r"[kMGmcµμun]?(?:m|g|N|Pa|V|A|s|Hz|Ω|[Oo]hms?|ε|e|strain|Nm|J|W|L|l)|[MmKk]pa|KN|"
    r"[%‰°℃1-]|°[CF]|deg ?[CF]?|K|t|h|d|a|yr?|min|[Ss]ec|[Cc]yc|[Uu]nitless|in|ft|psi|ksi|kips?|lbf?|ppm|rad|"
    r"(?:year|day|hour|cycle|unit|microstrain)s?|[Tt]ext|[yYMmdDhHsS:.]{2,}|[毫厘千]?米|年|天|秒|次"
)
_BRACKETED = re.compile(r"[(\[（](.*)[)\]）]")
_MALFORMED_NUMBER = re.compile(
    r"([<>≤≥~≈(约]|about|approx\.?|ca?\.)?\s*[-+]?\d[\d.,]*\s*\S{0,3}|#[A-Z/0]+[!?]|[-+]?inf", re.I
)
_LISTED = 3  # skipped rows that a note quotes, to keep it short


@dataclass(frozen=True)
class Layout:
    names: list[str] | None
    units: list[str]
    start: int  # the number of the first row of data
    width: int
    may_sum_up: bool = False  # an instrument's own format has no rows of summary


def is_comment(cells: list[str]) -> bool:
    """Not a row that starts with a label such as #3, or a spreadsheet's #N/A."""
    first = cells[0].lstrip()
    if not first.startswith(("#", "//")) or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", first):
        return False
    return bool(re.match(r"(#+|//)(\s|$)", first)) or not any(map(is_number, cells[1:]))


def used_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or _MALFORMED_NUMBER.fullmatch(tidy(cell)))


def _is_units(cells: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        parts = re.split(r"[/·*⋅ -]", re.sub(r"\^?-?[23²³]|⁻[¹²³]", "", cell))
        return bool(_BRACKETED.fullmatch(cell)) or all(map(_UNIT.fullmatch, filter(None, parts)))

    given = [cell.strip() for cell in cells if not is_missing(cell)]
    known = sum(map(is_unit, given))
    return known > len(given) / 2 and not any(map(is_number, set(given) - {"1"})) and (
        any(map(_is_word, given))
    )  # fmt: skip


def _is_labelled_one(cells: list[str], later: list[str]) -> bool:
    """Such as A,1 above B,2: not amperes and a ratio, since no unit stands over a number."""
    over_numbers = {a.strip() for a, b in zip(cells, later, strict=False) if is_number(b)}
    return over_numbers == {"1"}


def join_spaced_names(sample: list[Row], lines: Sequence[str]) -> None:
    """Between spaces, names of several words are told apart by the wider gaps between them."""
    for (number, cells), (_, below) in pairwise(sample):
        names = re.split(r"\s{2,}|\t", lines[number - 1].strip())
        fits = len(cells) > len(names) == len(below) == len(sample[-1][1]) > 1
        if fits and all(map(_is_word, names)) and (any(map(is_number, below)) or _is_units(below)):
            cells[:] = names


def find_layout(sample: list[Row], header: bool | None, grid: bool, notes: list[str]) -> Layout:
    filled = [row for row in sample if _filled(row[1])]
    rows = [row for row in filled if not is_comment(row[1])]
    if not rows:
        raise InputError("", "holds no rows; give a table of numbers.")
    lower = [cells for _, cells in rows[len(rows) // 2 :]]
    width = Counter(map(used_width, lower)).most_common(1)[0][0]
    if header is None:
        at, first = _find_header(rows, lower, width, grid)
    else:
        at, first = (0, 1) if header else (None, 0)
    names, units = None if at is None else rows[at][1], []
    above = [row for row in filled if row[0] < rows[first if at is None else at][0]]
    if at is None and header is None and above and is_comment(above[-1][1]):
        words = [above[-1][1][0].lstrip("#/ "), *above[-1][1][1:]]
        words = words[1:] if not words[0] and len(words) > width else words
        if len(words) == width and not any(map(is_number, words)):
            names = words
            notes.append(f"Took the columns' names from the comment in row {above.pop()[0]}.")
    if above:
        listed = "; ".join(
            f"row {n}, {' '.join(cells).strip()!r:.50}" for n, cells in above[:_LISTED]
        )
        more = f"; and {len(above) - _LISTED} more" * (len(above) > _LISTED)
        notes.append(f"Skipped above the table: {listed}{more}.")
    below = rows[first][1] if at is not None and first < len(rows) else []
    # Dashes alone say "no units", except in a grid or one column, where they hold a place.
    dashes = not grid and len(below) > 1 and set(map(tidy, below)) - {""} == {"-"}
    if dashes or (_is_units(below) and not _is_labelled_one(below, rows[-1][1])):
        units = [_BRACKETED.sub(r"\1", cell.strip()) for cell in rows[first][1]]
        notes.append(f"Took row {rows[first][0]} as the units.")
        first += 1
    if first == len(rows):
        raise InputError("", "has a header but no rows of data; add them.")
    if names is None:
        if header is None:
            notes.append(f"Found no header, so row {rows[first][0]} is data.")
        width = max(used_width(cells) for _, cells in rows[first:]) if grid else width
        if len({len(cells) for _, cells in rows[first:]}) == 1:
            width = len(rows[first][1])
    start = rows[first][0] if at is None else rows[first - 1][0] + 1
    start += sum(cell.count("\n") for cell in rows[first - 1][1]) if at is not None else 0
    return Layout(names, units, min(start, rows[first][0]), len(names) if names else width, True)


def _find_header(
    rows: list[Row], lower: list[list[str]], width: int, grid: bool
) -> tuple[int | None, int]:
    """The positions in `rows` of the header, if there is one, and of the row after it."""
    numeric, used = [], 0
    for index in range(width):
        column = [cells[index] for cells in lower if cells[index:] and not is_missing(cells[index])]
        used += bool(column)
        if column and sum(map(is_number, column)) >= len(column) / 2:
            numeric.append(index)
    if not numeric:  # then only its one cell tells a title from the header
        at = next((i for i, row in enumerate(rows) if _filled(row[1]) >= min(used, 2)), 0)
        return at, at + 1

    def judged(cells: list[str]) -> list[str]:
        return [cells[index] for index in numeric if index < len(cells)]

    def is_data(cells: list[str]) -> bool:
        return sum(map(is_number, judged(cells))) > len(numeric) / 2

    def is_names(cells: list[str]) -> bool:
        words = sum(map(_is_word, judged(cells)))
        return words > sum(map(is_number, judged(cells))) and _filled(cells) >= min(used, 2)

    data = next((i for i, row in enumerate(rows) if is_data(row[1])), len(rows))
    # Labels beside a closing summary make no column that needs a name.
    if len(numeric) == 1 and len(first := rows[data : data + 3]) == 3:
        used = max(_filled(cells) for _, cells in first)
    named = [i for i in range(data) if is_names(rows[i][1])]
    named = [i for i in named if i - 1 not in named or not _is_units(rows[i][1])]
    if named:
        at = max(reversed(named), key=lambda i: min(_filled(rows[i][1]), width))
        _refuse_two_headers(rows, at, named)
        return at, at + 1
    if data < len(rows) - 1:
        cells = rows[data][1]
        corner = next(i for i in range(width) if any(r[i:] and r[i].strip() for r in lower))
        labelled = grid and not cells[corner].strip() and _looks_labelled(rows[data:], corner)
        if labelled or any(map(_is_word, judged(cells))):
            return data, data + 1
    # A first reading that is missing or malformed is data, not a title.
    while data and not any(map(_is_word, judged(rows[data - 1][1]))):
        if not any(cell.strip() for cell in judged(rows[data - 1][1])):
            break
        data -= 1
    return None, min(data, len(rows) - 1)


def _looks_labelled(rows: list[Row], corner: int) -> bool:
    """Whether the cells beside and below an empty corner are labels, not readings."""

    def orderly(cells: list[str]) -> bool:
        labels = [tidy(cell).replace(",", ".") for cell in cells if is_number(cell)]
        try:
            steps = [float(b) - float(a) for a, b in pairwise(labels)]
        except ValueError:
            return False
        return all(step > 0 for step in steps) or all(step < 0 for step in steps)

    return orderly(rows[0][1]) and orderly([c[corner] for _, c in rows[1:] if c[corner:]])


def _refuse_two_headers(rows: list[Row], at: int, named: list[int]) -> None:
    if at - 1 not in named:
        return
    (upper, title), (number, names) = rows[at - 1], rows[at]
    labelled = title[0].strip().endswith((":", "："))
    rivals = title != names and _filled(title) == _filled(names) > 1
    if upper + 1 == number and rivals and not labelled:
        raise InputError(
            f"rows {upper} and {number}",
            f"could each be the header; set skip_rows (--skip-rows) to {upper} if it is row "
            f"{number}, or else correct or remove row {number}.",
        )
