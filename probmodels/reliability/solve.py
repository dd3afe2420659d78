"""From a `Problem` to a dataset, by one method or several."""

import secrets
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from probmodels.arrays import Array
from probmodels.errors import InputError, one_of, whole
from probmodels.parallel import one_blas_thread
from probmodels.probability.problem import Problem
from probmodels.reliability import result
from probmodels.reliability.core.estimate import (
    NOT_CONVERGED,
    OUT_OF_CALLS,
    UNSUPPORTED,
    UNSURE,
    Estimate,
)
from probmodels.reliability.core.run import Options, OutOfCalls, Progress, Run
from probmodels.reliability.core.targets import Target, as_target
from probmodels.reliability.core.timeline import Timeline, build_timeline, checked_years
from probmodels.reliability.methods.active import active
from probmodels.reliability.methods.auto import auto
from probmodels.reliability.methods.chaos import chaos
from probmodels.reliability.methods.form import form
from probmodels.reliability.methods.fosm import fosm
from probmodels.reliability.methods.importance import importance_sampling
from probmodels.reliability.methods.jc import jc
from probmodels.reliability.methods.mcs import mcs
from probmodels.reliability.methods.sorm import sorm
from probmodels.reliability.methods.subset import subset

SYSTEMS, FIRST_PASSAGE, EVIDENCE = "several limit states or elements", "first passage", "evidence"


@dataclass(frozen=True)
class Method:
    estimate: Callable[[Run], Estimate]
    handles: tuple[str, ...] = ()


METHODS = {
    "auto": Method(auto, (SYSTEMS, FIRST_PASSAGE, EVIDENCE)),
    "mcs": Method(mcs, (SYSTEMS, FIRST_PASSAGE, EVIDENCE)),
    "is": Method(importance_sampling, (SYSTEMS, FIRST_PASSAGE)),
    "subset": Method(subset, (SYSTEMS,)),
    "chaos": Method(chaos, (SYSTEMS, FIRST_PASSAGE, EVIDENCE)),
    "active": Method(active, (SYSTEMS,)),
    "form": Method(form),
    "sorm": Method(sorm),
    "jc": Method(jc),
    "fosm": Method(fosm),
}


@dataclass(frozen=True)
class Plan:
    """A checked request, ready to be carried out."""

    problem: Problem
    methods: tuple[str, ...]
    timeline: Timeline
    timed: bool
    target: Target | None
    options: Options
    seed: int

    def changed(self, problem: Problem, years: Array, methods: tuple[str, ...]) -> "Plan":
        timeline = build_timeline(problem, years, self.target.period if self.target else None)
        timeline = timeline if self.timeline.windows else timeline.instants()
        return replace(self, problem=problem, timeline=timeline, methods=methods)

    def solve(self, progress: Progress | None = None, with_prior: bool = True) -> xr.Dataset:
        problem, timeline = self.problem, self.timeline
        calls = dict.fromkeys(self.methods, 0)
        found, priors = {}, {}
        with one_blas_thread():
            for method in self.methods:
                found[method] = self._estimate(method, problem, timeline, calls, progress)
                if problem.evidence and with_prior:
                    prior, ages = problem.replace(evidence=()), timeline.before_evidence()
                    priors[method] = self._estimate(method, prior, ages, calls, progress)
                    found[method].notes += _doubts_before(priors[method])
        dataset = result.build(problem, timeline, self.target, found, priors, calls, self.timed)
        dataset.attrs |= {"seed": self.seed, "target_cov": self.options.target_cov}
        if self.options.max_calls:
            dataset.attrs["max_calls"] = min(self.options.max_calls, 2**63 - 1)
        return dataset

    def _estimate(
        self,
        name: str,
        problem: Problem,
        timeline: Timeline,
        calls: dict[str, int],
        progress: Progress | None,
    ) -> Estimate:
        method, basis = METHODS[name], self.target.basis if self.target else "instant"
        size = len(timeline.years), len(problem.joint.names)
        needs = {SYSTEMS: problem.is_system, EVIDENCE: problem.evidence}
        for need in (need for need, asked in needs.items() if asked and need not in method.handles):
            return Estimate.blank(*size, f"{UNSUPPORTED}: {_refusal(name, need)}")
        lacks_passage = FIRST_PASSAGE not in method.handles
        # Each method has its own stream, so adding one to a study changes no other's result.
        rng = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        ages = timeline.instants() if lacks_passage else timeline
        options = self.options
        if options.max_calls and self.problem.evidence:  # before and after share the one limit
            options = replace(options, max_calls=max(options.max_calls // 2, 1))
        run = Run(name, problem, ages, options, rng, basis, progress)
        run.report()
        try:
            found = method.estimate(run)
        except OutOfCalls:
            found = Estimate.blank(*size, OUT_OF_CALLS)
        calls[name] += run.calls
        if lacks_passage and (timeline.periods or basis != "instant"):
            refusal = _refusal(name, FIRST_PASSAGE)
            found.notes.append(f"It gives the instant β alone: {refusal}")
            if basis != "instant":
                found.status = [f"{UNSUPPORTED}: {refusal}"] * size[0]
        return found


def _doubts_before(prior: Estimate) -> list[str]:
    doubts = [status for status in prior.status if status.startswith((NOT_CONVERGED, UNSURE))]
    return [f"Before the evidence, it is {doubts[0]}"] if doubts else []


def _refusal(name: str, need: str) -> str:
    able = [other for other, method in METHODS.items() if need in method.handles]
    return f"{name} cannot handle {need}; use {', '.join(able[:-1])} or {able[-1]}."


def plan(
    problem: Problem,
    method: str | Sequence[str] = "auto",
    *,
    years: Iterable[float] | None = None,
    target_beta: float | str | None = None,
    life_basis: str | None = None,
    first_passage: bool = True,
    target_cov: float = 0.05,
    max_calls: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Plan:
    """Check everything that `solve` would, and evaluate nothing."""
    if not isinstance(problem, Problem):
        raise InputError("problem", f"is a {type(problem).__name__}; give a Problem.")
    names = [method] if isinstance(method, str) else list(method)
    if not names:
        raise InputError("methods", f"is empty; choose from {', '.join(METHODS)}.")
    methods = tuple(dict.fromkeys(one_of("methods", name, METHODS) for name in names))
    target = as_target(target_beta, life_basis)
    ages = None if years is None else checked_years(years)
    timeline = build_timeline(problem, ages, target.period if target else None)
    if not first_passage:
        if timeline.survived is not None or (target and target.period):
            raise InputError(
                "first_passage", "is false, but survival or the target needs it; leave it out."
            )
        timeline = timeline.instants()
    seed = secrets.randbits(31) if seed is None else whole("seed", seed, 0, 2**63 - 1)
    options = Options(target_cov, max_calls, workers)
    return Plan(problem, methods, timeline, years is not None, target, options, seed)


def solve(
    problem: Problem,
    method: str | Sequence[str] = "auto",
    *,
    years: Iterable[float] | None = None,
    target_beta: float | str | None = None,
    life_basis: str | None = None,
    first_passage: bool = True,
    target_cov: float = 0.05,
    max_calls: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """pf and β by each method, at each of the `years` if they are given.

    Sampling stops at a CoV of `target_cov`, or at `max_calls` evaluations of g over all years.
    The service life is the age at which the β named by `life_basis` ("instant", "annual" or
    "cumulative") falls to `target_beta`: a number, or a standard's name with its own period.
    Without `first_passage`, only the instant β is found, and no age between the years is visited.
    One `seed` gives one result on any number of `workers`; without one, a seed is drawn and
    recorded. `progress` is called with the method and the share done, or None.
    """
    return plan(
        problem, method, years=years, target_beta=target_beta, life_basis=life_basis,
        first_passage=first_passage,
        target_cov=target_cov, max_calls=max_calls, seed=seed, workers=workers,
    ).solve(progress)  # fmt: skip
