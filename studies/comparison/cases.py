"""The problems compared: the benchmarks, and one age of each bundled study."""

import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

import numpy as np

import probmodels as pm
from studies.benchmarks.problems import benchmarks

FOLDER = Path(__file__).parents[1]
_NOT_THE_MEMBER = ("kind", "title", "time", "analysis", "evidence", "compare", "basis")


@dataclass(frozen=True)
class Case:
    problem: Callable[[], Any]
    exact: float | None = None


def _member(kind: Any, study: str, **changes: Any) -> Any:
    tables = tomllib.loads((FOLDER / f"{study}.toml").read_text("utf-8")) | changes
    return kind(**{k: v for k, v in tables.items() if k not in _NOT_THE_MEMBER})


def _weld() -> Any:
    given = {"stress_range_mpa": pm.LogNormal(mean=17, cov=0.2), "cycles": 6}  # assumed
    return _member(pm.WeldedDetail, "composite-fatigue", loading={"given": given}, pavement=None)


def _cable() -> Any:
    cable = {"name": "stay", "stress_range_mpa": 10, "cycles_per_year": 2e6}  # assumed
    factors = {
        "stress": pm.LogNormal(mean=1, cov=0.64)
    }  # assumed, for a pf that sampling can reach
    cables = _member(pm.StayCables, "stay-cable", loading={"cables": [cable]}, factors=factors)
    return cables.one("stay", cables.corrosion.scenarios[-1])


def _at(age: float, member: Callable[[], Any]) -> Case:
    """g at that age alone, as one black box. With `years`, our samplers would also pay for the
    earlier ages that the annual and cumulative pf need, which the peers do not give."""

    @cache
    def problem() -> Any:
        home = Path.cwd()
        os.chdir(FOLDER)  # a study names its readings relative to itself
        try:
            whole = member().problem()
        finally:
            os.chdir(home)
        if not whole.distribution().hasIndependentCopula():
            raise NotImplementedError("the comparison takes independent variables only")
        variables = {
            f"x{i}": whole.variables.get(name, pm.Normal(mean=0, std=1))
            for i, name in enumerate(whole.joint.coordinates)
        }

        def g(**x: Any) -> Any:
            values = whole.joint.from_coordinates(np.array([x[name] for name in variables]).T)
            return whole.combine(whole.margins(values, age))[0]

        # Bare **x would be taken to depend on the age.
        names = [Parameter(name, Parameter.KEYWORD_ONLY) for name in variables]
        g.__signature__ = Signature(names)  # type: ignore[attr-defined]
        return pm.Problem(variables, g)

    return Case(problem)


def cases() -> dict[str, Case]:
    known = {name: Case(cache(case.problem), exact=case.pf) for name, case in benchmarks().items()}
    return known | {
        "box-girder": _at(100, partial(_member, pm.BoxGirder, "box-girder")),
        "rc-girder": _at(60, partial(_member, pm.RCGirder, "rc-girder")),
        "corroded-beam": _at(36, partial(_member, pm.CorrodedBeam, "corroded-beam")),
        "welded-detail": _at(100, _weld),
        "stay-cable": _at(50, _cable),
    }
