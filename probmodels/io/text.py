"""The bytes and the text of a user's file."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from probmodels.errors import InputError, suggestion

SLASHES = "write the path with /, or put it in single quotes in a study and as r'…' in Python."
_STUDY: ContextVar[tuple[Path, list[Path]] | None] = ContextVar("study", default=None)
_SNIFFED_BYTES = 4096  # enough to show UTF-16's pattern of zeros
_UTF16_ZEROS = 1 / 8  # of the bytes: half are zero in UTF-16 digits, and none in other text


@contextmanager
def relative_to(folder: Path, named: list[Path] | None = None) -> Iterator[None]:
    """Inside, `resolve` finds the files that a study names beside it, and adds them to `named`."""
    token = _STUDY.set((folder, [] if named is None else named))
    try:
        yield
    finally:
        _STUDY.reset(token)


def resolve(path: str | os.PathLike[str]) -> Path:
    folder, named = _STUDY.get() or (Path(), [])
    if re.search(r"[\x00-\x1f]", str(path)) and not os.path.exists(folder / path):  # noqa: PTH110
        raise InputError("", f"is {str(path)!r}, in which a backslash made an escape; {SLASHES}")
    named.append(folder / path)
    return folder / path


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(min(limit, path.stat().st_size or limit) + 1)
    except FileNotFoundError:
        beside = [p.name for p in path.parent.glob(f"*{path.suffix}") if p.is_file()]
        fix = suggestion(path.name, beside) if beside else "check the path."
        if os.sep == "/" and "\\" in str(path):
            fix = "write the path with / between its folders."
        raise InputError("", f"does not exist; {fix}", str(path)) from None
    except OSError as error:
        raise InputError(
            "", f"cannot be read ({error.strerror}); give a file.", str(path)
        ) from None
    if len(data) > limit:
        raise InputError("", f"is larger than the limit of {limit / 1e6:g} MB.", str(path))
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that UTF-16's zero bytes give away."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
        codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
    }  # fmt: skip
    for mark, encoding in marks.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > _UTF16_ZEROS * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
