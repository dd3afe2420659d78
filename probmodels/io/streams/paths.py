"""The files of a record: a list or a pattern, in the natural order of their names."""

import glob
import os
import re
from pathlib import Path
from typing import Any

from probmodels.errors import InputError
from probmodels.io.rows.cells import is_number
from probmodels.io.text import resolve

MAX_FILES = 200_000  # more than three years of a file every ten minutes


class Files(tuple[Path, ...]):
    """Several files of one record, as against a column of values."""


def expanded(given: Any) -> Any:
    """A `Path` or `Files` for paths and patterns; data in memory stay as they are."""
    names = [given] if isinstance(given, str | os.PathLike) else given
    if not hasattr(names, "__len__"):
        raise InputError("", f"is {given!r:.60}; give a file's path, a DataFrame or an array.")
    if not (isinstance(names, list | tuple) and names):
        return given
    if not all(isinstance(name, str | os.PathLike) for name in names):
        return given
    if names is given and any(isinstance(name, str) and is_number(name) for name in names):
        return given
    found = [path for name in names for path in _matches(name)]
    if len(found) > MAX_FILES:
        raise InputError("", f"names {len(found):,} files; give {MAX_FILES:,} at most.")
    return found[0] if len(found) == 1 else Files(sorted(found, key=_natural))


def _matches(name: str | os.PathLike[str]) -> list[Path]:
    path, pattern = resolve(name), Path(name)
    if not re.search(r"[*?\[]", str(name)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    # The study's own folder is no part of the pattern, whatever is in its name.
    folder = None if pattern.is_absolute() else path.parents[len(pattern.parts) - 1]
    found = map(resolve, glob.iglob(str(pattern), root_dir=folder, recursive=True))  # noqa: PTH207
    if files := [each for each in found if each.is_file()]:
        return files
    raise InputError("", "does not exist, and matches no file; check the path.", str(path))


def _natural(path: Path) -> list[Any]:
    """So that day2 comes before day10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
