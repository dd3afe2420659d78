"""Which of a problem's names each argument of a user's function stands for."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import partial
from typing import Any

import numpy as np

from probmodels.errors import InputError, suggestion

_NEAR_MISS = 0.6  # difflib's own cutoff for a close match
_WORDS_FOR_AGE = ("time", "age", "year", "years")
_Kind = inspect.Parameter


def python_inputs(
    function: Any, variables: Sequence[str], known: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The names that a function reads, and those that it is offered but may have no use for."""
    names: list[str] = []
    offered: list[str] = []
    for name, parameter in _signature(function).parameters.items():
        if parameter.kind == _Kind.VAR_KEYWORD:
            offered = ["t"] * ("t" not in names)
            names += [other for other in variables if other not in names]
        elif parameter.kind == _Kind.VAR_POSITIONAL and names:
            continue
        elif name in known:
            names.append(name)
        elif parameter.default is parameter.empty:
            hidden = ", or give its decorator functools.wraps" * (name == "args")
            raise InputError(
                "",
                f"has the argument {name!r}; name its arguments after the variables, "
                f"as in lambda {', '.join(variables[:3])}: …{hidden}",
            )
    return names, offered


def by_name(function: Any) -> Callable[[Mapping[str, Any]], Any]:
    """`function` as one of a mapping, even if it takes its arguments by position alone."""
    outer = _kinds(function, follow_wrapped=False)
    no_keywords = hasattr(function, "nin") or (  # a ufunc, such as Numba's
        _Kind.VAR_POSITIONAL in outer and _Kind.VAR_KEYWORD not in outer
    )
    kinds = (_Kind.POSITIONAL_ONLY, *[_Kind.POSITIONAL_OR_KEYWORD] * no_keywords)
    leading = {
        p.name: p.default for p in _signature(function).parameters.values() if p.kind in kinds
    }
    if not leading:
        return lambda values: function(**values)
    return lambda values: function(
        *(values.get(name, default) for name, default in leading.items()),
        **{name: value for name, value in values.items() if name not in leading},
    )


def _kinds(function: Any, follow_wrapped: bool = True) -> list[Any]:
    try:
        signature = inspect.signature(function, follow_wrapped=follow_wrapped)
    except (TypeError, ValueError):
        return []
    return [parameter.kind for parameter in signature.parameters.values()]


def _signature(function: Any) -> inspect.Signature:
    """The signature, seen through wrappers that only pass their arguments on."""
    if isinstance(function, np.vectorize):
        return _signature(function.pyfunc)
    if isinstance(function, partial):

        def inner() -> None: ...

        inner.__signature__ = _signature(function.func)  # type: ignore[attr-defined]
        return inspect.signature(partial(inner, *function.args, **function.keywords))
    if _kinds(function)[:1] in ([], [_Kind.VAR_POSITIONAL]):
        core = inspect.unwrap(function)
        if core is not function:
            return _signature(core)
        held = getattr(function, "__dict__", {})
        if inspect.isfunction(function):
            held = {**held, **inspect.getclosurevars(function).nonlocals}
        wrapped = [each for each in held.values() if callable(each) and each is not function]
        if len(wrapped) == 1:
            return _signature(wrapped[0])
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        raise InputError(
            "",
            "does not name its arguments; call it from a lambda whose arguments are the variables.",
        ) from None


def openturns_inputs(
    given: Sequence[str], variables: Sequence[str], known: Sequence[str]
) -> list[str]:
    """By name, whatever the case. Failing that by position, unless a name points elsewhere."""
    if set(given) <= set(known):
        return list(given)
    in_order = [*variables, "t"][: len(given)]
    fits = len(given) - len(variables) in (0, 1)
    fix = f"Name its inputs with setInputDescription, from {', '.join([*variables[:20], 't'])}."
    matches = [_same_name(name, known) for name in given]
    # T is as often a temperature as the age, and OpenTURNS' own x0, x1, … were chosen by nobody.
    doubtful = list(given) == [f"x{i}" for i in range(len(given))] or any(
        match in ("t", "x") and match != name for name, match in zip(given, matches, strict=True)
    )
    if all(matches) and len(set(matches)) == len(given) and (matches == in_order or not doubtful):
        return matches
    if any(name in variables for name in given):
        unknown = next(name for name in given if name not in known)
        raise InputError("", f"has the input {unknown!r}; {suggestion(unknown, known)} {fix}")
    if not fits:
        raise InputError(
            "", f"has {len(given)} inputs; it must take the variables in order, then maybe t. {fix}"
        )
    if _counts_up(given[: len(variables)]) and (
        _counts_up(variables) or not any(matches[: len(variables)])
    ):
        return in_order  # x0, x1 for X1, X2, or for Y, X
    initials = sorted(name[:1].casefold() for name in given) == sorted(
        name[0].casefold() for name in in_order
    )
    for name, place in zip(given, in_order, strict=True):
        likeness = {other: _likeness(name, other, initials) for other in known}
        nearest = max(likeness, key=likeness.__getitem__)
        if likeness[nearest] >= _NEAR_MISS and likeness[nearest] > likeness.get(place, 0):
            raise InputError(
                "", f"has the input {name!r}, which reads as {nearest} but stands where {place} "
                f"belongs. {fix}",
            )  # fmt: skip
    return in_order


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _same_name(name: str, known: Sequence[str]) -> str:
    """The one known name that differs only in case or punctuation, or else nothing."""
    same = [name] if name in known else [each for each in known if _plain(each) == _plain(name)]
    return same[0] if len(same) == 1 else ""


def _counts_up(names: Sequence[str]) -> bool:
    first = re.fullmatch(r"(.*?)([01])", names[0])
    return bool(first) and list(names) == [
        f"{first[1]}{int(first[2]) + i}" for i in range(len(names)) if first
    ]


def _likeness(name: str, other: str, initials: bool) -> float:
    """From 0 to 1. A first letter counts only if `initials`, where all of them pair off."""
    a, b = _plain(name), _plain(other)
    if a == b:
        return 1.0
    stems = [re.split(r"_|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])", each) for each in (name, other)]
    related = (
        b in map(_plain, stems[0])
        or a in map(_plain, stems[1] if len(a) > 1 else stems[1][:1])
        or (min(len(a), len(b)) > 2 and (a.startswith(b) or b.startswith(a)))
        or (initials and a[:1] == b[:1])
        or (other == "t" and a in _WORDS_FOR_AGE)
    )
    comparable = min(len(a), len(b)) > 1 or a[:1] == b[:1]  # y is no misspelling of fy
    return max(SequenceMatcher(None, a, b).ratio() * comparable, _NEAR_MISS * related)
