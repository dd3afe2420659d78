"""Names and units in a table's headings, which may take two rows or stand in comments."""

import re
from collections import Counter
from itertools import pairwise

from probmodels.io.rows.cells import is_missing, is_number, is_word

JOINT = " / "  # between a heading and the one below it, in a column's name
WITH_UNIT = re.compile(r"(.+?)\s*[(\[（]([^()\[\]]*)[)\]）]", re.S)
BRACKETED = re.compile(r"[(\[（](.*)[)\]）]")
_UNIT = re.compile(
    r"[kMGmcµμun]?(?:m|g|N|Pa|V|A|s|Hz|Ω|[Oo]hms?|ε|e|strain|Nm|J|W|L|l)|[MmKk]pa|KN|"
    r"[%‰°℃1-]|°[CF]|deg ?[CFT]?|K|t|h|d|a|yr?|min|[Ss]ec|in|ft|psi|ksi|kips?|lbf?|ppm|rad|"
    r"[Cc]yc|[Uu]nitless|mo|dy|hr|mn|hPa|m?bar|mph|kts?|n?mi|[kt]g?f|ksf|psf|MPA|KSI|PSI|"
    r"(?:year|day|hour|cycle|unit|microstrain)s?|[Tt]ext|[yYMmdDhHsS:.]{2,}|[毫厘千]?米|年|天|秒|次"
)
_ALSO_NAME = re.compile(
    r".|[ms]\d|.[ -].+|.+[ -].|min|[Ss]ec|[Cc]yc|in|dy|yr|mo|hr|mn|bar|[Tt]ext|me|ms|(?!mm)[yYMmdDhHsS:.]+|"
    r"(?:year|day|hour|cycle|unit|(?:micro)?strain)s?"
)
# Words and marks of a sentence or a setting, which no column is called.
_PROSE = re.compile(
    r"the|of|at|by|from|and|with|for|on|to|is|are|was|this|der|die|das|von|und|mit|de|du|la|les?|"
    r"\W*[^\w%]|.*[:=：]|.*=.*"
)


def _is_unit(text: str) -> bool:
    if re.fullmatch(r"(?![ms])[A-Za-z]-?\d", text):  # a gauge such as A2, not a square
        return False
    parts = re.split(r"[/·*⋅ -]", re.sub(r"\^?-?[23²³]|⁻[¹²³]", "", text))
    return all(map(_UNIT.fullmatch, filter(None, parts)))


def _is_surely_unit(text: str) -> bool:
    plain = not (is_number(text) or is_missing(text) or _ALSO_NAME.fullmatch(text))
    return plain and _is_unit(text)


def is_units(cells: list[str]) -> bool:
    given = [cell.strip() for cell in cells if not is_missing(cell)]
    known = sum(bool(BRACKETED.fullmatch(cell)) or _is_unit(cell) for cell in given)
    return known > len(given) / 2 and not any(map(is_number, set(given) - {"1"})) and (
        any(is_word(cell) or cell == "MM" for cell in given)
    )  # fmt: skip


def has_unit(cells: list[str]) -> bool:
    """Whether some cell is a unit and nothing else."""
    return any(_is_surely_unit(BRACKETED.sub(r"\1", cell.strip())) for cell in cells)


def stated_unit(heading: str) -> str:
    """The known unit in brackets that ends a heading, or ""."""
    found = WITH_UNIT.fullmatch(heading.strip())
    unit = found[2].strip() if found else ""
    return unit if not is_number(unit) and not is_missing(unit) and _is_unit(unit) else ""


def lost_units(skipped: list[list[str]], names: list[str], units: list[str]) -> list[str]:
    """Those that the rows above a table state, or that became its names, if it has none itself."""
    if not skipped or any(units) or any(map(stated_unit, names)):
        return []
    cells = [cell.strip() for row in (*skipped, names) for cell in row]
    found = (cell if has_unit([cell]) else stated_unit(cell) for cell in cells)
    return list(dict.fromkeys(filter(None, found)))


def in_comment(cells: list[str], width: int) -> list[str] | None:
    """A comment's words, if there is one for each column and they make no sentence."""
    words = [word.strip() for word in (cells[0].lstrip("#/ "), *cells[1:])]
    while len(words) > width and (not words[0] or words[0].endswith(":")):  # as in "Columns:"
        words.pop(0)
    parted = [part.strip() for part in re.split(r"[|,;]", " ".join(words)) if part.strip()]
    words = parted if len(parted) == width > 1 else words
    prose = [word for word in words if word != "-" and _PROSE.fullmatch(word)]
    return words if len(words) == width and not prose and not any(map(is_number, words)) else None


def are_stacked(upper: list[str], lower: list[str], used: list[int]) -> bool:
    """Whether two rows head the columns together. `used` are the columns that hold data."""
    above, below = (_cells(row, used) for row in (upper, lower))
    if any(is_number(cell) or cell.endswith((":", "：")) for cell in above) or above == below:
        return False
    named = [cell for cell in above if cell]
    if not named or not any(below) or (len(named) == 1 and above[0] and below[0]):  # a title
        return False
    return (
        any(a and not b for a, b in zip(above, below, strict=True))
        or any(a and a == b for a, b in pairwise(above))
        or any(map(stated_unit, named))
        or not above[0]
        or max(Counter(filter(None, below)).values()) > 1
    )


def is_numbering(upper: list[str], lower: list[str], used: list[int]) -> bool:
    """Whether a row only counts the columns under a heading that spans several: 1, 2, 3."""
    above, below = (_cells(row, used) for row in (upper, lower))
    groups, expected = _spanned(above, below), []
    for index, name in enumerate(groups):
        expected.append(str(groups[: index + 1].count(name)) if groups.count(name) > 1 else "")
    return any(expected) and not all(expected) and below == expected


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """One name for each column, with its unit last: "Stress / G1 (ksi)"."""
    columns = list(range(max(len(upper), len(lower))))
    above, below = (_cells(row, columns) for row in (upper, lower))
    names = []
    for top, own in zip(_spanned(above, below), below, strict=True):
        if top and (BRACKETED.fullmatch(own) or _is_surely_unit(own)):
            names.append(f"{top} ({BRACKETED.sub(lambda found: found[1], own)})")
        elif not top or not own or top == own:
            names.append(top or own)
        else:
            found = WITH_UNIT.fullmatch(top)
            unit = f" ({found[2]})" if found and not WITH_UNIT.fullmatch(own) else ""
            names.append(f"{found[1] if found else top}{JOINT}{own}{unit}")
    return names


def _cells(row: list[str], columns: list[int]) -> list[str]:
    return [row[index].strip() if index < len(row) else "" for index in columns]


def _spanned(above: list[str], below: list[str]) -> list[str]:
    """Each heading over all its columns. A workbook's merges show that; in text, empty cells do."""
    if any(a and a == b for a, b in pairwise(above)):
        return above
    spanned = above[:1]
    for top, (before, own) in zip(above[1:], pairwise(below), strict=True):
        spanned.append(top or (spanned[-1] if before and own else ""))
    return spanned
