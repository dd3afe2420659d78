"""Importance sampling over all years: find the regions, learn a proposal, then sample afresh."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from probmodels.arrays import Array, Indices, Mask
from probmodels.reliability.core.estimate import IMPLAUSIBLE, NOT_CONVERGED, OK, UNSURE, Estimate
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import OutOfCalls, Run
from probmodels.reliability.sampling.chains import Chains, descend
from probmodels.reliability.sampling.conclusion import conclude
from probmodels.reliability.sampling.mixture import Gaussian, Mixture
from probmodels.reliability.sampling.proposal import Trial, defensive_mixture
from probmodels.reliability.sampling.sampler import Sampler
from probmodels.reliability.sampling.tally import Tally
from probmodels.reliability.search.exploration import Regions, around_design_points
from probmodels.reliability.search.standard_space import StandardLimitState

_MOST_TRIALS = 10
_RESTARTS = 2


@method("is", title="importance sampling", handles=["systems", "first passage"], rank=30)
def importance_sampling(run: Run) -> Estimate:
    """Unit normals around every design point found."""
    effort = effort_within_budget(run)
    start = run.rng.standard_normal((200, run.dimension))
    frame = Gaussian.round(np.zeros(run.dimension))
    return AdaptiveSampler(
        run, lambda state: around_design_points(state, effort), start, frame
    ).estimate()


def effort_within_budget(run: Run) -> float:
    """The share of the usual exploration that `max_calls` can pay for."""
    return float(np.clip(run.calls_left / (60_000 * min(len(run.timeline.years), 8)), 0.05, 1))


@dataclass
class AdaptiveSampler:
    """`find` explores one age. Only the years that earlier finds leave uncovered are explored.
    With `refit`, the proposal also learns new components from its own samples."""

    run: Run
    find: Callable[[StandardLimitState], Regions]
    start: Array
    frame: Gaussian
    refit: bool = False
    offset: float = 0.0
    fresh: list[Gaussian] = field(default_factory=list)

    def __post_init__(self) -> None:
        timeline = self.run.timeline
        self._settled: Mask = timeline.past.copy()
        self._ceilings = np.full(len(timeline.years), np.nan)
        self.rough = np.zeros(len(timeline.years))
        self._skipped = 0
        self._kept: list[Gaussian] = []
        self._shares: Array = np.empty(0)

    def estimate(self) -> Estimate:
        run = self.run
        self._explore(np.flatnonzero(~self._settled), 3)
        limit = np.inf if run.options.max_calls else 1000 / run.options.target_cov**2
        for restarts_left in range(_RESTARTS if self.refit else 0, -1, -1):
            variance, trial_size = self._learn(grown=_RESTARTS - restarts_left if self.refit else 0)
            sampler = self._sampler()
            needed = 1.2 * variance / run.aim**2
            start = int(np.clip(needed if np.isfinite(needed) else 0, trial_size, 5 * trial_size))
            can_restart = restarts_left > 0 and run.calls_left > 30 * trial_size * sampler.cost

            def alarmed(tally: Tally, armed: bool = can_restart, on: Sampler = sampler) -> bool:
                return armed and bool(self._dominant_weight(on, tally).any())

            sums = sampler.converge(start, limit, alarmed)
            if not alarmed(sums.tally):
                break
        found = conclude(sampler, sums, self._ceilings)
        self._diagnose_convergence(sampler, sums.tally, found)
        if self._skipped:
            found.notes.append(
                f"{self._skipped} or more failure modes had no search of their own, so pf may be "
                "too low; raise max_calls if it is set, or compare with subset or mcs."
            )
        return found

    def _explore(self, years: Indices, most: int) -> None:
        """Explore `most` of these years, evenly spread, the latest first."""
        run = self.run
        picks = np.linspace(len(years) - 1, 0, min(most, len(years))).round().astype(int)
        for year in years[picks]:
            if self._settled[year]:
                continue
            run.report()
            state = StandardLimitState(run, run.timeline.years[year], self.start, self.frame)
            regions = self.find(state)
            self._settled[year], self.rough[year] = True, regions.rough
            self._ceilings[year] = regions.ceiling
            self._skipped = max(self._skipped, regions.skipped)
            self.fresh += regions.candidates
            if not regions.candidates:
                self._share_ceiling(year, state, regions)

    def _share_ceiling(self, year: int, state: StandardLimitState, regions: Regions) -> None:
        """A year that is nowhere nearer to the surface than a fruitless one shares its bound."""
        run, ages = self.run, self.run.timeline.years
        probes = regions.probes[:: max(len(regions.probes) // 500, 1)]
        others = np.flatnonzero(~self._settled)
        if len(probes) * len(others) < run.calls_left / 10:
            sign = -1 if state.safe_is_rare else 1
            here = sign * run.raw_margin(probes, ages[year])
            for other in others:
                if np.all(sign * run.raw_margin(probes, ages[other]) >= here):
                    self._settled[other], self._ceilings[other] = True, regions.ceiling

    def _proposal(self) -> Mixture:
        components = [*self._kept, *self.fresh]
        shares = np.concatenate([self._shares, np.ones(len(self.fresh)) / max(len(self.fresh), 1)])
        radii = [float(np.linalg.norm(component.mean)) for component in components]
        return defensive_mixture(
            components, shares, self.run.dimension, np.median(radii) if radii else 3
        )

    def _sampler(self) -> Sampler:
        return Sampler(self.run, self._proposal(), self.offset)

    def _learn(self, grown: int) -> tuple[float, int]:
        """Improve the proposal until that stops paying. Returns its variance and the trial size."""
        run, best = self.run, np.inf
        for number in range(_MOST_TRIALS):
            run.report()
            sampler = self._sampler()
            size = (
                max(2500, 40 * (len(self._kept) + len(self.fresh)), 15 * run.dimension) * 3**grown
            )
            size = max(min(size, run.calls_left // (5 * sampler.cost)), 1)
            trial = Trial.draw(sampler, size)
            self._kept, self._shares, variance = trial.best_shares()
            self.fresh = []
            if number == _MOST_TRIALS - 1 or run.calls_left < 5 * size * sampler.cost:
                break
            tally = trial.sums.tally
            starved = np.flatnonzero((tally.effective[:, 0].min(axis=0) < 10) & ~self._settled)
            self._explore(starved, 4)
            # One more trial must save more samples than it costs.
            costly = variance / run.aim**2 > 3 * size
            improving = variance < 0.8 * best or variance > size / 30
            best = min(best, variance)
            if (
                self.refit
                and np.isfinite(variance)
                and ((costly and improving) or (grown and not number))
            ):
                self.fresh += trial.refitted(run.rng, self.frame)
            if not self.fresh and self._settled[starved].all():
                break
        return variance, size

    def _dominant_weight(self, sampler: Sampler, tally: Tally) -> Mask:
        """The years where one sample carries so much of a sum that its CoV cannot be trusted."""
        used = tally.relied_on(sampler.normalised) & sampler.wanted(tally)
        used[1, 1:] = False
        heaviest = max(self.run.options.target_cov, 0.05)
        return np.asarray((used & (tally.largest > heaviest * tally.total)).any(axis=(0, 1)))

    def _keeps_finding_more(self, year: int, found: float) -> bool:
        """Many scattered regions defeat any mixture, but not subset simulation. One rough run may
        be high by chance, so three more must agree."""
        if not self.rough[year] > 2.5 * found:
            return False
        run = self.run
        with contextlib.suppress(OutOfCalls):
            state = StandardLimitState(run, run.timeline.years[year], self.start, self.frame)
            for _ in range(3):
                # Plain steps: those fitted to the cloud run high in many dimensions.
                start = run.rng.standard_normal(self.start.shape)
                chains = Chains(run.rng, start, state.margin, shaped=False)
                if descend(chains).probability < 2 * found:
                    return False
        return True

    def _diagnose_convergence(self, sampler: Sampler, tally: Tally, found: Estimate) -> None:
        rare = special.ndtr(-np.abs(found.curves["instant"].beta))
        dominated = self._dominant_weight(sampler, tally)
        for year in np.flatnonzero(~self.run.timeline.past).tolist():
            if found.status[year].startswith((IMPLAUSIBLE, NOT_CONVERGED)):
                continue
            if self.rough[year] > 0 and np.isnan(rare[year]):
                doubt = "a search found failure that the final samples missed"
            elif found.status[year] != OK:
                continue
            elif sampler.normalised and self._keeps_finding_more(year, rare[year]):
                doubt = f"subset simulation keeps finding more, about {self.rough[year]:.0e}"
            elif dominated[year]:
                doubt = "one sample carries much of the estimate, so a region may be undersampled"
            else:
                continue
            found.status[year] = f"{UNSURE}: {doubt}; compare with subset or mcs."
