"""What all members share: any number among their inputs may be a distribution."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import PlainValidator

from probmodels.arrays import Array
from probmodels.errors import InputError, between, positive
from probmodels.fields.random_field import Field
from probmodels.probability.families import as_marginal
from probmodels.probability.formula import AGES, Formula
from probmodels.probability.marginal import Marginal
from probmodels.probability.mesh import Mesh
from probmodels.probability.problem import Problem
from probmodels.schema import Table


def uncertain(check: Callable[[str, Any], float]) -> Any:
    """Metadata for an input that is a number or a distribution, whose median must pass `check`."""

    def validate(value: Any) -> float | Marginal | Field:
        if isinstance(value, Real | str | list):
            return check("", value)
        if isinstance(value, Mapping) and value.keys() & {"theta", "correlation", "readings"}:
            value = Field.from_table(value)
        marginal = value if isinstance(value, Field) else as_marginal(value)
        try:
            check("", median(marginal))
        except InputError as error:
            raise InputError("", f"has a median that {error.problem}") from None
        return marginal

    vars(validate)["quantity"] = True  # for the JSON Schema
    return PlainValidator(validate)


def within(lower: float, upper: float = math.inf) -> Any:
    return uncertain(lambda place, value: between(place, value, lower, upper))


# A number or a marginal as given, and an array of samples once realised.
Positive = Annotated[Any, uncertain(positive)]
NonNegative = Annotated[Any, within(0)]
YieldStrength = Annotated[Any, within(20, 3000)]  # MPa; one in Pa or GPa is refused


def median(value: float | Marginal | Field) -> float:
    value = value.marginal if isinstance(value, Field) else value
    return float(value.from_normal(np.zeros(1))[0]) if isinstance(value, Marginal) else value


class Loads(Table):
    """Bending moments at the section. Traffic grows linearly, by this share of itself a year."""

    permanent_knm: NonNegative
    traffic_knm: NonNegative
    traffic_growth: Annotated[Any, within(-0.01, 1)] = 0.0

    def moment_knm(self, t: Array) -> Array:
        return self.permanent_knm + self.traffic_knm * (1 + self.traffic_growth * t)


class Member(Table):
    """A member's inputs. Each random one becomes a variable named by its keys, such as
    `loads.traffic_knm`, and each of `UNITS` a quantity that evidence can refer to."""

    UNITS: ClassVar[dict[str, str]]
    LIMIT_STATE: ClassVar[str] = "resistance - load_effect"

    @classmethod
    def held_by(cls, study: Table) -> Self:
        """The member whose tables a study holds, already checked, beside its own."""
        return cls.model_construct(**{key: getattr(study, key) for key in cls.model_fields})

    def quantities(self, given: Self, scope: Mapping[str, Any]) -> dict[str, Any]:
        """Each of `UNITS`, computed on a realised member at the ages in `scope`.

        `given` is the member as it was given, with its distributions.
        """
        raise NotImplementedError

    def remarks(self, problem: Problem, years: Array) -> list[str]:
        """Where the model is used beyond what it was fitted or tested on."""
        return []

    def analyse(
        self, seed: int = 0, workers: int | None = None, progress: Any = None
    ) -> xr.Dataset:
        """Do, once, any simulation that the limit state rests on, and return what it found."""
        return xr.Dataset()

    def variants(self) -> dict[str, dict[Any, "Member"]]:
        """Other members to compare with, by the name of what differs and then by its value."""
        return {}

    def mesh(self) -> Mesh | None:
        return None

    def inputs(self) -> dict[str, Any]:
        return {
            name: value for name, value in _leaves(self, "") if isinstance(value, Marginal | Field)
        }

    def realised(self, values: Mapping[str, Any], branches: dict[str, Any]) -> Self:
        """A copy with `values` in place of the inputs that `branches` leads to."""
        return _replaced(self, branches, values)

    def problem(
        self,
        *,
        variables: Mapping[str, Any] | None = None,
        derived: Mapping[str, Any] | None = None,
        spatial: bool = True,
        **more: Any,
    ) -> Problem:
        """Takes `Problem`'s keywords, such as `dependence`, `evidence` and `repairs`.

        Unless `spatial`, each field is one random value along the whole member.
        """
        inputs, mesh = self.inputs(), self.mesh()
        fields = {name: value for name, value in inputs.items() if isinstance(value, Field)}
        if fields and not mesh:
            raise InputError(
                f"{next(iter(fields))}.theta", "is not for this member, which is one section."
            )
        scalars = {
            name: value.marginal if name in fields else value
            for name, value in inputs.items()
            if not (spatial and name in fields)
        }
        # Loads renew, and evidence on the resistance must be seen not to depend on them.
        loads = [name for name in inputs if name.startswith("loads.")]
        others = [*(name for name in inputs if name not in loads), *AGES, *["x"] * bool(mesh)]

        branches = branches_of(name for name, _ in _leaves(self, "") if name in inputs)

        def reader(name: str) -> Callable[[Any], Any]:
            def read(scope: Any) -> Any:
                if "#member" not in scope:  # one pass gives them all
                    scope["#member"] = self.realised(scope, branches).quantities(self, scope)
                return scope["#member"][name]

            return read

        own = {
            name: Formula(
                (*loads, "t") if loads and name == "load_effect" else (*others,),
                reader(name),
                name,
                units,
            )
            for name, units in self.UNITS.items()
        }
        for table, extra, taken in (("variables", variables, inputs), ("derived", derived, own)):
            for name in extra or {}:
                if name in taken:
                    raise InputError(f"{table}.{name}", "is the member's own; choose another name.")
        return Problem(
            {**scalars, **(variables or {})},
            self.LIMIT_STATE,
            derived={**own, **(derived or {})},
            mesh=mesh,
            fields=fields if spatial else None,
            **more,
        )


def _children(node: Any) -> dict[str, Any]:
    if isinstance(node, Table):
        return {key: getattr(node, key) for key in type(node).model_fields}
    return {str(i): item for i, item in enumerate(node, 1)} if isinstance(node, list) else {}


def _leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    yield path[1:], node
    for key, child in _children(node).items():
        yield from _leaves(child, f"{path}.{key}")


def branches_of(names: Iterable[str]) -> dict[str, Any]:
    """Dotted names as nested dicts, which end in the whole name."""
    tree: dict[str, Any] = {}
    for name in names:
        *parents, last = name.split(".")
        reduce(lambda node, key: node.setdefault(key, {}), parents, tree)[last] = name
    return tree


def _replaced(node: Any, branches: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(branches, str):
        return values[branches]
    if isinstance(node, list):
        return [
            _replaced(x, branches[str(i)], values) if str(i) in branches else x
            for i, x in enumerate(node, 1)
        ]
    return node.model_copy(
        update={key: _replaced(getattr(node, key), to, values) for key, to in branches.items()}
    )


def first_age_beyond(problem: Problem, quantity: str, limit: float, years: Array) -> float | None:
    """The first of the years at which one sample in twenty has the quantity above `limit`."""
    values, _ = problem.joint.sample(400, np.random.default_rng(0))
    beyond = (problem.evaluate(problem.derived[quantity], values, years) > limit).mean(
        axis=1
    ) > 0.05
    return float(years[beyond.argmax()]) if beyond.any() else None
