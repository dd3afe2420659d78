"""Many cases of one problem: a grid of inputs, a table of members, or a search for one input."""

import inspect
import itertools
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from probmodels.errors import InputError, finite, suggestion
from probmodels.io.results import described
from probmodels.io.tables import read_table
from probmodels.parallel import counting, ordered_map
from probmodels.probability.problem import Problem
from probmodels.reliability.analyses.backwards import just_meeting
from probmodels.reliability.analyses.portfolio import Portfolio, portfolio
from probmodels.reliability.analyses.ranking import Standing, ranks, standing
from probmodels.reliability.core.estimate import OK
from probmodels.reliability.core.run import Progress
from probmodels.reliability.solve import solve
from probmodels.schema import listed

MAX_CASES = 100_000
Case = Mapping[str, Any]
_PER_CASE = ("method", "year", "cable", "grade")  # the dimensions that a case's variables may keep
_FEW = 16  # fewer cases do not pay for starting processes; each uses the cores itself
_REMARKS = 20


def case_label(place: Mapping[Any, Any]) -> str:
    return ", ".join(str(v) if dim == "member" else f"{dim} = {v}" for dim, v in place.items())


@dataclass(frozen=True)
class _Part:
    """What is kept of one case."""

    status: str
    standing: Standing = field(default_factory=Standing)
    variables: dict[Any, xr.Variable] = field(default_factory=dict)
    coords: dict[str, xr.Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)


def _part(one: Callable[[Case], xr.Dataset], case: Case, age: Any) -> _Part:
    try:
        age = None if age is None else finite("age", None if age == "" else age)
        found = one(case)
    except InputError as error:
        return _Part(f"bad input: {error}")
    except Exception as error:  # a user's own function may raise anything, for one member alone
        return _Part(f"failed: {type(error).__name__}: {error}")
    kept = {
        name: v
        for name, v in found.variables.items()
        if name in found.data_vars and set(v.dims) <= set(_PER_CASE)
    }
    coords = {dim: found[dim].variable for dim in _PER_CASE if dim in found.dims}
    return _Part(OK, standing(found, age), kept, coords, found.attrs)


class Cases:
    """Every row of a table of `members`, at every point of a `grid`."""

    def __init__(self, grid: Mapping[str, Any], members: Portfolio | None) -> None:
        self.members = members
        self.axes: dict[str, list[Any]] = {"member": members.names} if members else {}
        self.notes = members.notes if members else []
        columns = members.inputs if members else {}
        for key, values in grid.items():
            values = values.tolist() if hasattr(values, "tolist") else values
            plain = isinstance(values, Sequence) and all(
                isinstance(v, int | float | str | np.number) for v in values
            )
            if isinstance(values, str) or not plain or not 0 < len(set(values)) == len(values):
                raise InputError(key, "must be a list of different numbers or words.")
            if key in (*self.axes, *columns, *_PER_CASE):
                raise InputError(key, "is already a column or a dimension; vary it in one place.")
            self.axes[key] = list(values)
        if not 0 < np.prod(self.shape or 0, dtype=float) <= MAX_CASES:
            raise InputError("", f"must give from 1 to {MAX_CASES:,} cases.")
        rows = range(len(members.names) if members else 1)
        self.each = [
            (
                {key: cells[row] for key, cells in columns.items() if cells[row] != ""}
                | dict(zip(grid, values, strict=True)),
                members.ages[row] if members and members.ages else None,
            )
            for row, *values in itertools.product(rows, *(self.axes[key] for key in grid))
        ]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def solve(
        self,
        one: Callable[[Case], xr.Dataset],
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """A case that cannot be solved is reported in `case_status`, and the rest finish."""
        parts = ordered_map(
            lambda pair: _part(one, *pair),
            self.each,
            1 if len(self.each) < _FEW else workers,
            each=counting(progress, "cases", len(self.each)),
            processes=True,
        )
        good = [part for part in parts if part.status == OK]
        if not good:
            raise InputError("", f"has no case that can be solved. The first: {parts[0].status}")
        statuses = np.array([part.status for part in parts], object).reshape(self.shape)
        result = self._joined(parts, good).assign(
            ranks([part.standing for part in parts], dict(zip(self.axes, self.shape, strict=True)))
        )
        result["case_status"] = described(list(self.axes), statuses, "ok, or what was wrong")
        if self.members and (details := self.members.details):
            result.coords["detail"] = described("detail", list(details), "descriptive column")
            texts = np.array(list(details.values()), object).T
            result["member_details"] = described(("member", "detail"), texts, "as in the table")
        shared = {
            key: value
            for key, value in good[0].attrs.items()
            if all(np.array_equal(part.attrs.get(key), value) for part in good)
        }
        remarks = "\n".join([*self.notes, *self._remarks(parts, len(good))])
        return result.assign_attrs(shared | {"kind": "sweep", "remarks": remarks})

    def _remarks(self, parts: list[_Part], solved: int) -> list[str]:
        """One that holds for only some cases says for which."""
        places: dict[str, list[Any]] = {}
        for place, part in zip(itertools.product(*self.axes.values()), parts, strict=True):
            for line in dict.fromkeys(part.attrs.get("remarks", "").splitlines()):
                places.setdefault(line, []).append(place)
        lines = []
        for line, where in sorted(places.items(), key=lambda item: -len(item[1])):
            first = case_label(dict(zip(self.axes, where[0], strict=True)))
            others = f" and {len(where) - 1} more" * (len(where) > 1)
            lines.append(line if len(where) == solved else f"{first}{others}: {line}")
        if len(lines) > _REMARKS:
            lines[_REMARKS:] = [
                f"{len(lines) - _REMARKS} more remarks; run a case alone for its own."
            ]
        return lines

    def _joined(self, parts: list[_Part], good: list[_Part]) -> xr.Dataset:
        """Cases may differ in their years, so each dimension is the union of theirs."""
        coords, places = {}, {}
        for dim, first in good[0].coords.items():
            labels = list(dict.fromkeys(x for p in good for x in p.coords[dim].values.tolist()))
            labels = sorted(labels) if dim == "year" else labels
            coords[dim] = xr.Variable(dim, labels, first.attrs)
            places[dim] = {x: i for i, x in enumerate(labels)}
        samples = {name: v for part in good for name, v in part.variables.items()}
        arrays = {}
        for name, v in samples.items():
            shape = (len(parts), *(len(places[str(dim)]) for dim in v.dims))
            arrays[name] = (
                np.full(shape, "", object) if v.dtype.kind in "OU" else np.full(shape, np.nan)
            )
        for number, part in enumerate(parts):
            index = {
                dim: [places[dim][x] for x in own.values.tolist()]
                for dim, own in part.coords.items()
            }
            for name, v in part.variables.items():
                arrays[name][np.ix_([number], *(index[str(dim)] for dim in v.dims))] = v.values
        data = {
            name: xr.Variable(
                (*self.axes, *v.dims),
                arrays[name].reshape(self.shape + arrays[name].shape[1:]),
                v.attrs,
            )
            for name, v in samples.items()
        }
        for dim in self.axes.keys() & data.keys():
            raise InputError(dim, "is also the name of a result; rename the input.")
        return xr.Dataset(
            data, coords | {dim: described(dim, values, dim) for dim, values in self.axes.items()}
        )


def sweep(
    build: Callable[..., Problem],
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    members: Any = None,
    descriptive: str | Sequence[str] = (),
    age: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> xr.Dataset:
    """`solve` on `build(**inputs)`, for every point of the `grid` and every row of `members`.

    `members` is a table: names first, then a column for each input. Other columns, and those
    named in `descriptive`, are passed to the result. `age` names the column from which the
    remaining life is counted. All cases share one seed.
    """
    seed = secrets.randbits(31) if seed is None else seed
    arguments = inspect.signature(build).parameters
    known = None if any(a.kind is a.VAR_KEYWORD for a in arguments.values()) else arguments
    for key in grid or {}:
        if known is not None and key not in known:
            raise InputError(key, f"is not an argument of the function; {suggestion(key, known)}")
    if members is not None:
        members = portfolio(read_table(members), known, listed(descriptive), age)
    return Cases(grid or {}, members).solve(
        lambda case: solve(build(**case), seed=seed, workers=workers, **options), workers, progress
    )


def solve_backwards(
    build: Callable[[float], Problem],
    between: Sequence[float],
    *,
    whole: bool = False,
    seed: int | None = None,
    **options: Any,
) -> xr.Dataset:
    """`solve` on `build(value)` at the `required` value, for which the lowest β just meets
    `target_beta`. A `whole` input, such as a count of bars, is given only whole numbers."""
    seed = secrets.randbits(31) if seed is None else seed
    return just_meeting(
        lambda value: solve(build(value), seed=seed, **options), between, "input", whole
    )
