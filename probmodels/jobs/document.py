"""A study file as text and as TOML tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from probmodels.errors import InputError, located
from probmodels.io.containers import decoded
from probmodels.io.text import read_bytes

MAX_BYTES = 1_000_000
MAX_NESTING = 32
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


def read_document(path: Path) -> tuple[str, dict[str, Any], list[str]]:
    """The text, its tables, and a remark if its code page had to be guessed."""
    data = read_bytes(path, MAX_BYTES)
    with located(file=str(path)):
        try:
            text, page = decoded(data, None, [])
        except InputError:
            raise InputError("", "is not text; give a study in TOML, saved as UTF-8.") from None
        remark = f"The study is not UTF-8, and was read as {page}; if names look wrong, save it as UTF-8."
        return text, _parsed(text), [remark] * bool(page)


def _parsed(text: str) -> dict[str, Any]:
    too_deep = InputError("", f"nests deeper than the limit of {MAX_NESTING} levels; flatten it.")
    if _DEEP_KEY.search(text):  # the parser's time grows with the square of a key's length
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_error(text, str(error)) from None
    level: list[Any] = [tables]
    for _ in range(MAX_NESTING + 1):
        nested = (node for node in level if isinstance(node, dict | list))
        level = [x for node in nested for x in (node.values() if isinstance(node, dict) else node)]
    if level:
        raise too_deep
    return tables


def _syntax_error(text: str, message: str) -> InputError:
    found = re.search(r" \(at line (\d+), column \d+\)", message)
    if not found:
        return InputError(
            "", f"is not valid TOML ({message[:200]}); close every bracket and quote."
        )
    line = text.split("\n")[int(found[1]) - 1].strip()
    if re.search("[“”‘’]", line):
        fix = 'use straight quotes (").'
    elif re.search(r'"[^"]*\\', line) and re.search(
        "hex value|Unescaped|Unicode|Illegal char", message
    ):
        fix = "a backslash in double quotes starts an escape, so write a path with / or in single quotes."
    elif re.match(r"[^=\"']*[^\x00-\x7f][^=\"']*=", line):
        fix = 'put a name with letters beyond A to Z in quotes, as in "σ_y" = ….'
    elif "overwrite" in message or "twice" in message:
        fix = "give each key and table once."
    else:
        fix = "write key = value, with text in quotes and a point for decimals."
    reason = message[: found.start()]
    return InputError(f"line {found[1]}", f"is not valid TOML ({reason}): {line[:80]!r}; {fix}")
