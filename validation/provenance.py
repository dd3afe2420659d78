"""Which rows come from the product: observed while they are computed, never only claimed."""

import copy
import functools
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FrameType
from typing import Any, ParamSpec, TypeVar

import probmodels as pm
from validation.row import Row

P = ParamSpec("P")
T = TypeVar("T")
PRODUCT = str(Path(pm.__file__).parent)

_watches: list[list[bool]] = []


def by_product(check: Callable[P, Iterable[Row]]) -> Callable[P, list[Row]]:
    """Mark a function's rows as the product's. It must call the product, or a `shared` run of it.

    Rows that only rework printed numbers belong in another function, without this mark.
    """

    @functools.wraps(check)
    def marked(*args: P.args, **kwargs: P.kwargs) -> list[Row]:
        rows, called = watch(lambda: [copy.copy(row) for row in check(*args, **kwargs)])
        if not called:
            raise AssertionError(f"{check.__qualname__} is marked by_product, but never calls it")
        for row in rows:
            if row.computed is not None:
                object.__setattr__(row, "by", "product")
        return rows

    return marked


def shared(run: Callable[P, T]) -> Callable[P, T]:
    """Cache a run for several rows and figures, remembering whether it called the product."""

    @functools.cache
    def once(*args: Any, **kwargs: Any) -> tuple[T, bool]:
        return watch(lambda: run(*args, **kwargs))

    @functools.wraps(run)
    def recalled(*args: P.args, **kwargs: P.kwargs) -> T:
        result, called = once(*args, **kwargs)  # type: ignore[arg-type]
        if called:
            _seen()
        return result

    return recalled


def watch(work: Callable[[], T]) -> tuple[T, bool]:
    """The work's result, and whether it ran one of the product's functions."""
    called, before = [False], sys.getprofile()
    _watches.append(called)
    sys.setprofile(_on_call)
    try:
        return work(), called[0]
    finally:
        _watches.pop()
        sys.setprofile(None if called[0] and before is _on_call else before)


def _on_call(frame: FrameType, event: str, _: object) -> None:
    if event != "call" or not frame.f_code.co_filename.startswith(PRODUCT):
        return
    caller: FrameType | None = frame
    while caller and caller.f_code is not watch.__code__:
        if caller.f_code.co_name in ("<module>", "__getattr__"):  # Loading a name computes nothing.
            return
        caller = caller.f_back
    _seen()


def _seen() -> None:
    for called in _watches:
        called[0] = True
    if _watches:
        sys.setprofile(None)  # One call settles it, and the rest runs at full speed.
