"""A quantity computed from named inputs: an expression, a Python or an OpenTURNS function.

Inputs broadcast against each other: samples run along the last axis, ages along the one before,
and the elements of a mesh along the one before that.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from probmodels.errors import InputError, ModelError, suggestion
from probmodels.probability.expression import Node, parse

# The age, and the age that deterioration has reached once repairs are counted.
AGES = ("t", "t_eff")


@dataclass(frozen=True)
class Formula:
    """`compute` reads its `inputs` from a scope. A `native` one is our own array code: cheap,
    safe on threads, and able to take all ages at once."""

    inputs: tuple[str, ...]
    compute: Callable[[Mapping[str, Any]], Any]
    text: str
    units: str = ""
    native: bool = True
    tree: Node | None = None
    rounded: bool = False  # a solver's output, whose last digits are noise


class Scope(dict[str, Any]):
    """Values by name, which computes each derived quantity when it is first read."""

    def __init__(self, values: Mapping[str, Any], derived: Mapping[str, Formula]) -> None:
        super().__init__(values)
        self._derived = derived

    def __missing__(self, name: str) -> Any:
        self[name] = self._derived[name].compute(self)
        return self[name]


def as_formula(source: Any, variables: Sequence[str], known: Sequence[str]) -> Formula:
    """`known` is every name that the formula may read."""
    if isinstance(source, Formula):
        formula = source
    elif isinstance(source, str):
        formula = of_tree(parse(source), source)
    elif isinstance(source, ot.Function):
        formula = _of_openturns(source, variables, known)
    elif callable(getattr(source, "formula", None)):  # such as an external model
        formula = source.formula(variables, known)
    elif callable(source):
        formula = _of_python(source, variables, known)
    else:
        raise InputError("", f"is {source!r}; give an expression in quotes, or a function.")
    allowed = set(known)
    for name in formula.inputs:
        if name not in allowed:
            raise InputError("", f"uses {name!r}, which is not defined; {suggestion(name, known)}")
    return formula


def of_tree(tree: Node, text: str) -> Formula:
    return Formula(tuple(dict.fromkeys(tree.names())), tree.evaluate, text, tree=tree)


def _of_python(function: Any, variables: Sequence[str], known: Sequence[str]) -> Formula:
    names: list[str] = []
    offered: list[str] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            offered = ["t"] * ("t" not in names)  # it may have no use for the age
            names += [other for other in variables if other not in names]
        elif name in known or parameter.default is parameter.empty:
            if name not in known:
                raise InputError(
                    "",
                    f"has the argument {name!r}; name its arguments after the variables, "
                    f"as in lambda {', '.join(variables[:3])}: …",
                )
            names.append(name)
    text = f"{getattr(function, '__name__', type(function).__name__)}({', '.join(names)})"
    return Formula(tuple(names), _age_by_age(function, names + offered), text, native=False)


def _of_openturns(function: Any, variables: Sequence[str], known: Sequence[str]) -> Formula:
    if function.getOutputDimension() != 1:
        raise InputError("", "has several outputs; give each limit state its own function.")
    names = list(function.getInputDescription())
    if not set(names) <= set(known):
        if any(name in variables for name in names):
            unknown = next(name for name in names if name not in known)
            raise InputError("", f"has the input {unknown!r}; {suggestion(unknown, known)}")
        if len(names) not in (len(variables), len(variables) + 1):
            raise InputError(
                "", f"has {len(names)} inputs; it must take the variables in order, then maybe t."
            )
        names = [*variables, "t"][: len(names)]

    def call(**values: Any) -> Any:
        columns = np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names))
        return np.asarray(function(np.column_stack(columns)))[:, 0]

    return Formula(tuple(names), _age_by_age(call, names), str(function)[:500], native=False)


def _age_by_age(function: Any, names: Sequence[str]) -> Callable[[Mapping[str, Any]], Any]:
    """Call a user's function with flat arrays of samples, and plain numbers for the age."""

    def compute(scope: Mapping[str, Any]) -> Any:
        values = {name: scope[name] for name in names}
        shape = np.broadcast_shapes((1, 1), *(np.shape(value) for value in values.values()))
        out = np.empty(shape)
        for index in np.ndindex(shape[:-1]):
            arguments = {}
            for name, value in values.items():
                row = np.broadcast_to(value, shape)[index]
                is_sample = np.ndim(value) > 0 and name not in scope["#fixed"]
                # A copy, so that a function which writes to its argument harms nothing.
                arguments[name] = row.copy() if is_sample else float(row[0])
            out[index] = _checked(function, arguments, shape[-1])
        return out

    return compute


def called(function: Any, arguments: Mapping[str, Any], place: str) -> Any:
    """What a user's vectorised function returns, or else its error with the usual fix."""
    try:
        return function(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise ModelError(
            place,
            f"raised {type(error).__name__}: {error}. It is given arrays of samples, so use "
            "NumPy's functions in it, or wrap it in numpy.vectorize.",
        ) from error


def _checked(function: Any, arguments: dict[str, Any], size: int) -> Any:
    result = called(lambda **x: np.asarray(function(**x)), arguments, "limit_state")
    if result.dtype.kind not in "fiu":
        raise ModelError(
            "limit_state", f"returned {result.dtype} values; return numbers, with failure at g ≤ 0."
        )
    if result.size != size:
        raise ModelError(
            "limit_state", f"returned {result.size} values for {size} samples; return one for each."
        )
    return result.ravel()
