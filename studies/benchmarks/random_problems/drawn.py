"""What the generators share: the case that they return, and its calibration to a drawn β."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

import probmodels as pm
from studies.benchmarks.problems import Case


@dataclass(frozen=True)
class Drawn(Case):
    """A case that says what kind it is. With evidence, `pf` is the posterior one."""

    kind: str
    evidence: tuple[Any, ...] = ()

    def problem(self) -> Any:
        return pm.Problem(self.variables, self.g, evidence=self.evidence)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def level_for(pf: Callable[[float], float], target: float, low: float, high: float) -> float:
    """The level at which a falling `pf` meets its target."""
    return optimize.brentq(lambda x: np.log(max(pf(x), 1e-300) / target), low, high, xtol=1e-6)
