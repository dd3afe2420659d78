"""Samples of a member over the years, on which it checks its model's assumptions."""

from typing import Any, Generic, TypeVar

import numpy as np

from probmodels.arrays import Array
from probmodels.members.member import Member, branches_of
from probmodels.probability.problem import Problem

# A remark is due once more than a stray few samples pass a model's limit; 400 samples
# place that share to about one percentage point.
_NOTABLE_SHARE = 0.05
_SAMPLES = 400

M = TypeVar("M", bound=Member)


class Sampled(Generic[M]):
    """A `member` whose inputs are samples, before any evidence, and its `quantities`."""

    def __init__(self, given: M, problem: Problem, years: Array) -> None:
        values, _ = problem.joint.sample(_SAMPLES, np.random.default_rng(0))
        self.years, self.scope = years, problem.scope(values, years)
        self.member = given.realised(values, branches_of(given.inputs()))
        self.quantities = self.member.quantities(given, self.scope)

    def first_age(self, broken: Any) -> float | None:
        """The first year in which a notable share of samples break an assumption, anywhere."""
        shape = np.broadcast_shapes(np.shape(broken), (1, len(self.years), _SAMPLES))
        notable = np.broadcast_to(broken, shape).any(axis=0).mean(axis=1) > _NOTABLE_SHARE
        return float(self.years[notable.argmax()]) if notable.any() else None

    def remark(self, broken: Any, text: str) -> list[str]:
        """`text` with its {age} filled in, if the assumption is broken at any."""
        age = self.first_age(broken)
        return [] if age is None else [text.format(age=f"{age:g}")]

    def median_at_end(self, values: Any) -> float:
        """Over the samples, in the last year."""
        return float(np.median(np.broadcast_to(values, (len(self.years), _SAMPLES))[-1]))
