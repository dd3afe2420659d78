"""The first-order reliability method, on OpenTURNS' optimisers.

They are given g in standard space and in units of its own slope, since their tolerances are
absolute, and whatever they return is checked.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from probmodels.arrays import Array
from probmodels.reliability.core.estimate import (
    NO_FAILURE,
    NO_SAFE_POINT,
    OK,
    OUT_OF_CALLS,
    Estimate,
)
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import OutOfCalls, Run
from probmodels.reliability.search.design_points import distinct, to_surface

_MAX_BETA = 37.0  # Φ(−β) underflows just beyond
# The gradient's step and the optimiser's tolerance, in u; wide for a program's rounded output.
_PRECISE, _ROUNDED = (1e-6, 1e-5), (0.05, 1e-2)
# A design point's greatest distance from g = 0 in u, and its angle to the normal in radians.
_PRECISE_CHECK, _ROUNDED_CHECK = (1e-3, 0.02), (0.03, 0.05)
# A search that needs more calls than these is lost, and another start is cheaper.
_CALLS, _CALLS_PER_VARIABLE, _COUNTED_VARIABLES = 200, 40, 20
# In u, to meet both near and remote failure regions.
_START_SPREADS, _DRAWS_PER_SPREAD = (1.5, 3.0, 6.0), 50
# Each start costs a whole search, so they are few and unlike.
_START_SEPARATION, _MAX_STARTS = 0.5, 3
_INSIDE = 0.98  # of a corner's radius: just short of it, g must have the origin's sign
_FLAT = 1e-5  # a slope under this share of |g| points to no surface within reach
_MAX_ITERATIONS = 100  # a convergent search needs far fewer
_RECHECK_EVERY = 10  # ages: few restarts, since a nearer point is then followed back
_NEARER = 1e-3  # in β: less is the same point, found again


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    beta: float
    gradient: Array


class Surface:
    """g at one age in standard space, remembering the points that it has already seen."""

    def __init__(self, run: Run, age: float) -> None:
        self.run, self.age = run, age
        self._step, self._tolerance = _ROUNDED if run.rounded else _PRECISE
        self._values: dict[bytes, float] = {}
        self._gradients: dict[bytes, Array] = {}
        origin = np.zeros((1, run.dimension))
        values = run.problem.joint.from_standard(origin)
        self.at_origin = float(run.defined(run.margin_at(values, age), values, age)[0])
        self._values[origin.tobytes()] = self.at_origin

    def __call__(self, u: Array) -> Array:
        return self.run.raw_margin(u, self.age)

    def value(self, u: Array) -> float:
        if u.tobytes() not in self._values:
            self._values[u.tobytes()] = float(self(u[None])[0])
        return self._values[u.tobytes()]

    def gradient(self, u: Array) -> Array:
        if u.tobytes() not in self._gradients:
            with np.errstate(all="ignore"):
                nearby = self(u + self._step * np.eye(len(u)))
                self._gradients[u.tobytes()] = (nearby - self.value(u)) / self._step
        return self._gradients[u.tobytes()]

    def nearest(self, start: Array, corners: bool = False) -> DesignPoint | None:
        """With `corners`, a slower search that needs no gradient backs up the first."""
        if self.at_origin == 0:
            gradient = self.gradient(0 * start)
            return DesignPoint(0 * start, 0.0, gradient) if gradient.any() else None
        near, aligned = _ROUNDED_CHECK if self.run.rounded else _PRECISE_CHECK
        for solver in (ot.AbdoRackwitz, ot.Cobyla)[: 1 + corners]:
            u = start
            for _ in range(2):  # the second pass has the slope near the surface to scale by
                if (end := self._optimise(solver(), u)) is None:
                    break
                u, gradient = end, self.gradient(end)
                slope, radius = float(np.linalg.norm(gradient)), float(np.linalg.norm(u))
                if not (radius < _MAX_BETA and abs(self.value(u)) < near * slope < np.inf):
                    continue
                sign = np.sign(self.at_origin)
                if np.linalg.norm(u + sign * radius * gradient / slope) < aligned * max(radius, 1):
                    return DesignPoint(u, sign * radius + self.value(u) / slope, gradient)
                if solver is ot.Cobyla and radius > 0 and sign * self.value(_INSIDE * u) > 0:
                    return DesignPoint(u, sign * radius, -sign * u)  # a corner has no one normal
        return None

    def _optimise(self, solver: Any, start: Array) -> Array | None:
        scale = np.linalg.norm(self.gradient(start))
        if not _FLAT * abs(self.value(start)) < scale < np.inf:
            return None
        raised: list[BaseException] = []

        def checked(function: Any) -> Any:
            def call(point: Any) -> Any:
                try:
                    result = function(np.array(point))
                except BaseException as error:  # OpenTURNS would turn it into its own kind
                    raised.append(error)
                    raise
                if not np.isfinite(result).all():
                    raise ArithmeticError
                return result

            return call

        function = ot.PythonFunction(
            len(start),
            1,
            checked(lambda u: [self.value(u) / scale]),
            gradient=checked(lambda u: (self.gradient(u) / scale)[:, None]),
        )
        solver.setProblem(ot.NearestPointProblem(function, 0.0))
        solver.setStartingPoint(start)
        solver.setMaximumIterationNumber(_MAX_ITERATIONS)
        solver.setMaximumCallsNumber(
            _CALLS + _CALLS_PER_VARIABLE * min(len(start), _COUNTED_VARIABLES)
        )
        solver.setCheckStatus(False)
        for error in ("Absolute", "Relative", "Residual", "Constraint"):
            getattr(solver, f"setMaximum{error}Error")(self._tolerance)
        try:
            with quiet():
                solver.run()
                return np.array(solver.getResult().getOptimalPoint())
        except (RuntimeError, TypeError, ArithmeticError):
            if raised:
                raise raised[0] from raised[0].__cause__
            return None

    def from_scratch(self) -> DesignPoint | None:
        """From the origin or, where that leads nowhere, from the best of several other starts."""
        run = self.run
        if point := self.nearest(np.zeros(run.dimension)):
            return point
        spreads = np.repeat(_START_SPREADS, _DRAWS_PER_SPREAD)[:, None]
        tried = spreads * run.rng.standard_normal((len(spreads), run.dimension))

        def signed(u: Array) -> Array:
            return np.sign(self.at_origin) * self(u)

        across = tried[signed(tried) <= 0]
        starts = (
            distinct(to_surface(signed, across), _START_SEPARATION, _MAX_STARTS)
            if len(across)
            else across
        )
        points = [point for start in starts if (point := self.nearest(start, corners=True))]
        return min(points, key=lambda point: abs(point.beta), default=None)


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Keep OpenTURNS' warnings off the user's terminal: the status says what went wrong."""
    flags = ot.Log.Flags()
    ot.Log.Show(ot.Log.NONE)
    try:
        yield
    finally:
        ot.Log.Show(flags)


def track(run: Run, found: Estimate) -> list[tuple[int, Surface, DesignPoint]]:
    """Fill `found` with FORM's result, starting each year from the design point of the last."""
    ages, joint = run.timeline.years, run.problem.joint
    surfaces: list[Surface] = []
    points: list[DesignPoint | None] = []
    with contextlib.suppress(OutOfCalls):
        for year, age in enumerate(ages):
            run.report(year / len(ages))
            surface, last = Surface(run, age), points[-1] if points else None
            warm = surface.nearest(last.u) if last else None
            surfaces.append(surface)
            points.append(warm or surface.from_scratch())
            if warm and (year % _RECHECK_EVERY == 0 or year == len(ages) - 1):
                _check_other_mode(surfaces, points)
    solved = []
    for year, (surface, point) in enumerate(zip(surfaces, points, strict=False)):
        if point is None:
            kind = NO_FAILURE if surface.at_origin > 0 else NO_SAFE_POINT
            found.status[year] = f"{kind}: the search reached no point where g = 0; use auto."
            continue
        found.status[year], found.curves["instant"].beta[year] = OK, point.beta
        found.alpha[year] = joint.sensitivities(point.gradient, point.u)
        found.design_point[year] = joint.point(point.u)
        solved.append((year, surface, point))
    return solved


def _check_other_mode(surfaces: list[Surface], points: list[DesignPoint | None]) -> None:
    """Where a fresh start finds a nearer point, follow that one back through the years."""
    start: Array = np.zeros(surfaces[0].run.dimension)
    for year in reversed(range(len(points))):
        known, other = points[year], surfaces[year].nearest(start)
        if other is None or (known and abs(other.beta) > abs(known.beta) - _NEARER):
            return
        points[year], start = other, other.u


@method("form", title="the first-order reliability method", rank=80, draws=False, few_calls=True)
def form(run: Run) -> Estimate:
    """The first-order reliability method.

        |β| = min ‖u‖ subject to g(u) = 0,    pf ≈ Φ(−β),

    in standard normal space. β is negative where the origin fails. Only the nearest design point
    found is counted.

    Parameters
    ----------
    run
        The problem, its ages, and the limit on calls.

    Returns
    -------
    Estimate
        β, α and the design point at each age, with no interval.

    References
    ----------
    Hasofer and Lind (1974), Exact and invariant second-moment code format.
    """
    found = run.blank(OUT_OF_CALLS)
    track(run, found)
    return found
