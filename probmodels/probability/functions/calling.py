"""Call a user's Python function so that each sample gets the value that it would get alone.

A function that is right for single numbers may fail on arrays or, worse, mix their samples, as
`np.mean([a, b])` does. So every large batch is checked against single calls, and until some have
passed, a small one goes one sample at a time. Once a batch fails the check, whatever rests on
earlier ones is done again.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import update_wrapper
from typing import Any, ParamSpec, TypeVar

import numpy as np

from probmodels.arrays import Array
from probmodels.errors import InputError, ModelError
from probmodels.probability.functions.arguments import by_name
from probmodels.probability.functions.checks import MIXES, Checks, Habit, Restart, current
from probmodels.probability.functions.probes import agree, spread

P = ParamSpec("P")
R = TypeVar("R")
Values = Mapping[str, Any]  # a flat array of samples, or a plain number, by name

SMALL_BATCH = 32  # below this, single calls cost little time, and a check would cost many calls
_PROVEN = 3  # large batches that have passed, after which a search's small ones go whole
_COPIES = 8  # of one sample, to tell noise from mixing
_NOISE_WIDTHS = 5  # ranges of those copies, which two noisy values stay within
_SLIGHT_NOISE = 0.05  # of the values' spread; a wider tolerance could hide mixing
# Where NumPy gives NaN, `math` raises one of these.
_OUT_OF_DOMAIN = re.compile(
    r"math (domain|range) error|expected a (positive input|nonnegative input|number in range)"
)


class _Declared:
    def __init__(self, function: Any, arrays: bool) -> None:
        if not callable(function):
            raise InputError("function", f"is {function!r}; give a Python function.")
        update_wrapper(self, function, updated=())
        self.function, self.arrays = function, arrays

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def __get__(self, instance: Any, owner: Any = None) -> "_Declared":
        """So that it can decorate a method."""
        bind = getattr(self.function, "__get__", None)
        return _Declared(bind(instance, owner), self.arrays) if bind else self


def takes_arrays(function: Callable[P, R]) -> Callable[P, R]:
    """Declare that a function takes flat arrays of samples, and keeps the samples apart.

    It is given every batch whole, and is not checked against single calls.

    Parameters
    ----------
    function
        A limit state, a derived or observed quantity, or a model for `fit_chaos`.

    Returns
    -------
    Callable
        The same function, marked. It also serves as a decorator.
    """
    return _Declared(function, arrays=True)


def takes_numbers(function: Callable[P, R]) -> Callable[P, R]:
    """Declare that a function takes single numbers.

    It is called once for each sample, with floats, and is never tried on an array.

    Parameters
    ----------
    function
        A limit state, a derived or observed quantity, or a model for `fit_chaos`.

    Returns
    -------
    Callable
        The same function, marked. It also serves as a decorator.
    """
    return _Declared(function, arrays=False)


class Caller:
    """A user's function, as one from samples to a value for each.

    Run over a surrogate's `design`, it may return a dict, whose keys are then its `outputs`.
    """

    def __init__(self, function: Any, place: str, design: bool = False) -> None:
        self.arrays: bool | None = None  # as declared
        while isinstance(function, _Declared):
            self.arrays = function.arrays if self.arrays is None else self.arrays
            function = function.function
        if isinstance(function, np.vectorize) and not function.signature:
            # Its own loop would cut every value to a whole number if the first were one.
            function, self.arrays = function.pyfunc, False
        self.function, self.place, self.design = function, place, design
        self.name = getattr(function, "__name__", type(function).__name__)
        self.outputs: list[Any] = []
        self._call = by_name(function)

    def __call__(self, values: Values, size: int) -> Array:
        """Over (output, sample)."""
        checks = current()
        habit = checks.habits.setdefault(id(self.function), Habit())
        if self.arrays or habit.unchecked or not size:
            habit.note = habit.unchecked
            with self._blamed():
                return self._batch(values, size)
        if self.arrays is None and not habit.singly and size >= SMALL_BATCH:
            found = self._checked_batch(values, size, habit, checks)
            if found is not None:
                return found
        elif not habit.singly and habit.passed >= _PROVEN:
            with suppress(Exception):  # a real error comes up again, at its own sample
                return self._batch(values, size)
        if habit.singly:
            habit.note = (
                f"The function {self.name} {habit.singly}, so it was called one sample at a time, "
                "which is slower. To settle it, declare it with pm.takes_numbers or pm.takes_arrays."
            )
        try:
            return self._singly(values, range(size), habit, checks)
        except ModelError as error:
            if self.arrays is False or habit.singly or habit.works_singly or size == 1:
                raise
            try:
                return self._batch(values, size)  # it may need more samples than one
            except Exception:
                raise error from error.__cause__

    def _checked_batch(
        self, values: Values, size: int, habit: Habit, checks: Checks
    ) -> Array | None:
        """The values of the whole batch, or None if they are not to be had or not to be trusted."""
        most = int(min(habit.probes.affordable(size), checks.allowance - habit.extra_calls))
        if most < 2:
            return None
        try:
            found = self._batch(values, size)
        except Exception as error:  # a real one comes up again, at its own sample
            if isinstance(error, InputError) and not isinstance(error, _Misfit):
                raise
            habit.singly = "does not work on arrays"
            habit.extra_calls += size * isinstance(error, _Misfit)
            return None
        samples = [value for value in values.values() if np.ndim(value)]
        picked = habit.probes.pick(samples, found, most)
        habit.extra_calls += len(picked)
        try:
            alone = self._singly(values, picked, habit, checks)
        except ModelError:
            if habit.works_singly:
                raise
            habit.unchecked = (
                f"The function {self.name} fails on single samples, so nothing checked that it "
                "keeps a batch's samples apart. If it does, declare it with pm.takes_arrays."
            )
            habit.note = habit.unchecked
            return found
        close = agree(found, picked, alone, habit.noise)
        if not close.all():
            self._diagnose(values, found, picked[int(close.argmin())], habit)
            if habit.unchecked:
                habit.note = habit.unchecked
                return found
            if habit.singly or not agree(found, picked, alone, habit.noise).all():
                habit.singly = habit.singly or MIXES
                habit.extra_calls += size
                if habit.trusted:
                    raise Restart
                return None
        habit.trusted, habit.passed = True, habit.passed + 1
        return found

    def _diagnose(self, values: Values, found: Array, index: int, habit: Habit) -> None:
        """Tell random numbers inside the function from a mixing of samples."""

        def at(indices: list[int]) -> Array:
            habit.extra_calls += len(indices)
            chosen = {name: x[indices] if np.ndim(x) else x for name, x in values.items()}
            return self._batch(chosen, len(indices))

        try:
            copies = at([index] * _COPIES)
            width = _NOISE_WIDTHS * float(np.ptp(copies, axis=1).max())
            if not width > 0:
                return
            if not np.array_equal(copies, at([index] * _COPIES)):
                habit.noise = width
                if width > _SLIGHT_NOISE * spread(found).min():
                    habit.singly = "is too noisy for a batch to be checked against single calls"
                return
            # With a seed of its own, a value depends on its place in the batch, and on no other sample.
            ends = int(found[0].argmin()), int(found[0].argmax())
            middle = _COPIES // 2
            among = at([ends[0]] * middle + [index] + [ends[1]] * (_COPIES - middle - 1))
        except Exception:
            return
        if np.array_equal(among[:, middle], copies[:, middle]) and len(set(copies[0])) > middle:
            habit.unchecked = (
                f"The function {self.name} seems to draw the same random numbers in every call, so "
                "its batches were not checked. Make them variables of the problem."
            )

    def _batch(self, values: Values, size: int) -> Array:
        # Copies, so that a function which writes to its arguments harms nothing.
        copies = {name: x.copy() if np.ndim(x) else x for name, x in values.items()}
        return self._table(self._call(copies), size)

    def _singly(self, values: Values, indices: Any, habit: Habit, checks: Checks) -> Array:
        sampled = [name for name, x in values.items() if np.ndim(x)]
        # NumPy's floats follow the rules of arrays, for which an undeclared function may be written.
        kind = np.ndarray.tolist if self.arrays is False else list
        columns = [kind(values[name][indices]) for name in sampled]
        point, rows = dict(values), []
        for sample in zip(*columns, strict=True) if sampled else [()] * len(indices):
            point.update(zip(sampled, sample, strict=True))
            rows.append(self._one(point, sampled, habit, checks))
        if not self.outputs:
            return np.array([rows], dtype=float)
        return np.array(rows, dtype=float).T

    def _one(self, point: Values, sampled: list[str], habit: Habit, checks: Checks) -> Any:
        """One sample, as numbers or else as arrays of length one."""
        errors: list[Exception] = []
        # A design's runs are dear, and a model that refuses numbers was written for arrays.
        spared = self.design and not (habit.works_singly or habit.singly)
        both = (habit.needs_arrays, not habit.needs_arrays)
        forms = (False,) if self.arrays is False or spared else both
        for as_arrays in forms:
            given = {**point, **{k: np.array([point[k]]) for k in sampled}} if as_arrays else point
            try:
                found = self._call(given)
                if isinstance(found, complex):  # Python's power of a negative number
                    raise ValueError("math domain error")
                if not isinstance(found, float):
                    column = self._table(found, 1)[:, 0]
                    found = column if self.outputs else column[0]
            except Exception as error:
                if isinstance(error, InputError) and not isinstance(error, _Misfit):
                    raise
                if checks.lenient and _OUT_OF_DOMAIN.search(str(error)):
                    checks.domain_error = f"{type(error).__name__}: {error}"
                    return np.nan
                errors.append(error)
            else:
                habit.works_singly, habit.needs_arrays = True, as_arrays
                return found
        raise self._failure(errors, point) from errors[0]

    def _table(self, found: Any, size: int) -> Array:
        parts = [found]
        if self.design and isinstance(found, Mapping) and found:
            self.outputs = self.outputs or list(found)
            parts = [found[name] for name in self.outputs]
        rows = [np.ravel(part) for part in parts]
        for row in rows:
            if row.dtype.kind not in "fiu":
                fix = "or a dict of them" if self.design else "with failure at g ≤ 0"
                raise _Misfit(self.place, f"returned {row.dtype} values; return numbers, {fix}.")
            if row.size != size:
                count = f"{size} sample{'s' * (size != 1)}"
                raise _Misfit(
                    self.place, f"returned {row.size} values for {count}; return one for each."
                )
        return np.array(rows, dtype=float)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except _Misfit as error:
            raise ModelError(error.place, error.problem) from None
        except InputError:
            raise
        except Exception as error:
            raise ModelError(self.place, f"raised {_words(error)}.") from error

    def _failure(self, errors: list[Exception], point: Values) -> ModelError:
        if isinstance(errors[0], _Misfit):
            return ModelError(self.place, errors[0].problem)
        shown = [f"{name} = {value:.6g}" for name, value in point.items()]
        at = ", ".join([*shown[:30], "…"] if len(shown) > 30 else shown)
        first, *others = dict.fromkeys(map(_words, errors))
        also = "".join(f" Tried both on numbers and on arrays, it also gave {x}." for x in others)
        return ModelError(self.place, f"raised {first}, at {at}.{also}")


class _Misfit(ModelError):
    """The function returned something, but not a number for each sample."""


def _words(error: Exception) -> str:
    text = error.problem if isinstance(error, _Misfit) else f"{type(error).__name__}: {error}"
    return text.rstrip(".")
