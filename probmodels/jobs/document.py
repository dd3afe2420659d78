"""A study file as text and as TOML tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from probmodels.errors import InputError, located
from probmodels.io.text import marked_encoding, read_bytes

MAX_BYTES = 1_000_000
MAX_NESTING = 32
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


def read_document(path: Path) -> tuple[str, dict[str, Any]]:
    data = read_bytes(path, MAX_BYTES)
    with located(file=str(path)):
        encoding = marked_encoding(data) or "utf-8"
        try:
            text = re.sub(r"\r\n?", "\n", data.decode(encoding))
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}", "is not UTF-8 text; save the file as UTF-8.") from None
        return text, _parsed(text)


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
    elif re.match(r"[^=\"']*[^\x00-\x7f][^=\"']*=", line):
        fix = 'put a name with letters beyond A to Z in quotes, as in "σ_y" = ….'
    elif "overwrite" in message or "twice" in message:
        fix = "give each key and table once."
    else:
        fix = "write key = value, with text in quotes and a point for decimals."
    reason = message[: found.start()]
    return InputError(f"line {found[1]}", f"is not valid TOML ({reason}): {line[:80]!r}; {fix}")
