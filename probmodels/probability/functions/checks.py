"""What a piece of work learns of users' functions, and its restart if one of them mixes samples."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from probmodels.errors import ModelError
from probmodels.probability.functions.probes import Probes

R = TypeVar("R")

MIXES = "gives other values for a batch than for its samples alone (is axis=0 missing?)"


class Restart(BaseException):
    """Earlier values may be wrong. No `Exception`, so that no method takes it for its own."""


@dataclass
class Habit:
    """What has been learnt of one function."""

    singly: str = ""  # why it is called one sample at a time
    unchecked: str = ""  # why its batches cannot be checked
    works_singly: bool = False
    needs_arrays: bool = False  # even for one sample
    trusted: bool = False  # whether any result rests on a batch
    passed: int = 0  # checked batches, in this method
    noise: float = 0.0
    probes: Probes = field(default_factory=Probes)
    extra_calls: int = 0
    note: str = ""


@dataclass
class Checks:
    """What one piece of work has learnt of users' functions. It ends with the work, so that a
    second solve repeats the first. If `lenient`, a sample outside the domain of `math` is NaN."""

    lenient: bool = False
    allowance: float = np.inf  # calls for checks; once they are spent, batches go singly
    habits: dict[int, Habit] = field(default_factory=dict)
    domain_error: str = ""

    def begin(self, allowance: float) -> None:
        """Start a method, whose checks are then the same whichever methods came before."""
        self.allowance, self.domain_error = allowance, ""
        for habit in self.habits.values():
            habit.probes, habit.extra_calls, habit.note, habit.passed = Probes(), 0, "", 0

    @property
    def extra_calls(self) -> int:
        """Since `begin`, in evaluations of g, each of which calls every function once."""
        return max((habit.extra_calls for habit in self.habits.values()), default=0)

    @property
    def notes(self) -> list[str]:
        notes = [habit.note for habit in self.habits.values() if habit.note]
        if self.domain_error:
            notes.append(
                f"Where the function raised {self.domain_error}, its value counted as NaN."
            )
        return notes

    def run(self, work: Callable[[], R]) -> R:
        """`work`, begun again whenever a function is caught mixing samples late."""
        while True:  # each function can cause one restart
            try:
                with self._active():
                    return work()
            except Restart:
                for habit in self.habits.values():
                    habit.trusted = False

    def run_or_refuse(self, work: Callable[[], R]) -> R:
        """For one step of work that is not ours to begin again."""
        try:
            with self._active():
                return work()
        except Restart:
            raise ModelError(
                "limit_state",
                f"{MIXES}, so its earlier values may be wrong; declare it with pm.takes_numbers.",
            ) from None

    @contextmanager
    def _active(self) -> Iterator[None]:
        token = _CHECKS.set(self)
        try:
            yield
        except ModelError as error:
            if self.domain_error and "is NaN at" in error.problem:
                problem = f"{error.problem} The function raised {self.domain_error}."
                raise ModelError(error.place, problem, error.file) from None
            raise
        finally:
            _CHECKS.reset(token)


_CHECKS: ContextVar[Checks | None] = ContextVar("checks", default=None)


def current() -> Checks:
    """Those of the work in hand; outside any, each batch is checked on its own."""
    return _CHECKS.get() or Checks()
