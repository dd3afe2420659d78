"""One random variable's distribution."""

import inspect
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, TypedDict, Unpack

import numpy as np
import openturns as ot

from probmodels.arrays import Array
from probmodels.errors import InputError, finite, positive
from probmodels.probability import laws
from probmodels.probability.normals import standard_normals


class Common(TypedDict, total=False):
    """Keywords that every family takes."""

    lower: float | None
    upper: float | None
    renews: float | None
    units: str


class Marginal:
    """Any OpenTURNS or frozen SciPy distribution, and the base of the named families.

    `lower` and `upper` truncate it: the other parameters describe it before the cut.
    `renews` is the period, in years, after which the variable takes a new independent value.
    """

    __signature__: ClassVar[inspect.Signature]

    def __init_subclass__(cls) -> None:
        # `help` and notebooks do not look inside `**common`, so it is spelt out for them.
        _, *keywords = inspect.signature(cls.__init__).parameters.values()
        if keywords and keywords[-1].annotation == Unpack[Common]:
            own = {keyword.name for keyword in keywords}
            base = inspect.signature(Marginal.__init__).parameters
            keywords[-1:] = [base[key] for key in Common.__annotations__ if key not in own]
        cls.__signature__ = inspect.Signature(keywords)

    def __init__(
        self,
        distribution: Any,
        *,
        lower: float | None = None,
        upper: float | None = None,
        renews: float | None = None,
        units: str = "",
    ) -> None:
        own = isinstance(distribution, laws.Law)
        law = distribution if own else laws.from_foreign(distribution)
        self._shown: dict[str, Any] = {} if own else {"distribution": _name(distribution)}
        if lower is not None or upper is not None:
            law = laws.truncated(law, *bounds(lower, upper))
        self._law = law
        self._renews = None if renews is None else positive("renews", renews)
        self._units = str(units)
        self._show({"lower": lower, "upper": upper, "renews": renews})

    def _show(self, parameters: Mapping[str, Any], first: bool = False) -> None:
        given = {key: value for key, value in parameters.items() if value is not None}
        self._shown = given | self._shown if first else self._shown | given

    @property
    def renews(self) -> float | None:
        return self._renews

    @property
    def units(self) -> str:
        return self._units

    @cached_property
    def mean(self) -> float:
        """The mean, after any truncation; NaN where there is none."""
        return self._moment("getMean")

    @cached_property
    def std(self) -> float:
        """The standard deviation, after any truncation; NaN where there is none."""
        return self._moment("getStandardDeviation")

    def _moment(self, getter: str) -> float:
        try:
            return float(getattr(self._law.openturns, getter)()[0])
        except (RuntimeError, TypeError):  # how OpenTURNS says that a moment does not exist
            return float("nan")

    def to_openturns(self) -> Any:
        return ot.Distribution(self._law.openturns)

    def from_normal(self, z: Array) -> Array:
        """The value whose CDF is Φ(z)."""
        with np.errstate(all="ignore"):
            return self._law.from_normal(np.asarray(z, dtype=float))

    def to_normal(self, x: Array) -> Array:
        """The standard normal score Φ⁻¹(F(x))."""
        with np.errstate(all="ignore"):
            return self._law.to_normal(np.asarray(x, dtype=float))

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        if self._law.sampler is None:
            return self.from_normal(standard_normals(rng, size))
        return self._law.sampler(rng, size)

    def __repr__(self) -> str:
        shown = (f"{k}={v}" if isinstance(v, str) else f"{k}={v:g}" for k, v in self._shown.items())
        return f"{type(self).__name__}({', '.join(shown)})"


def bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    low = -np.inf if lower is None else finite("lower", lower)
    high = np.inf if upper is None else finite("upper", upper)
    if low >= high:
        raise InputError("upper", f"is {high:g}; it must be above lower, which is {low:g}.")
    return low, high


def _name(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return str(distribution).splitlines()[0][:120]
    arguments = [*map(str, distribution.args), *(f"{k}={v}" for k, v in distribution.kwds.items())]
    return f"scipy.stats.{distribution.dist.name}({', '.join(arguments)})"
