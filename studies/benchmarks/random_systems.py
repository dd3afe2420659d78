"""`auto` on random problems with exact answers: python -m studies.benchmarks.random_systems [COUNT] [FIRST]."""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import repeat

import numpy as np

import probmodels as pm
from studies.benchmarks.problems import Case
from studies.benchmarks.random_problems.mixed_variables import mixed_variables
from studies.benchmarks.random_problems.separate_modes import opaque_system, system
from studies.benchmarks.random_problems.several_peaks import several_peaks

# By the name that --sorts takes: the table's label, and the function from a seed to a case.
SORTS: dict[str, tuple[str, Callable[[int], Case]]] = {
    "expression": ("An expression", system),
    "function": ("One function", opaque_system),
    "mixed": ("One function, mixed variables", mixed_variables),
    "evidence": ("Evidence", several_peaks),
}
TOLERANCE = 0.2
COLUMNS = (
    "Sort", "ok", f"Of those, within {TOLERANCE:.0%}", "Interval holds", "Worst pf / true",
    "Bounds below the truth", "Median calls", "Mean seconds",
)  # fmt: skip


@dataclass(frozen=True)
class Outcome:
    """One run. `ratio` is its pf over the true one, and `bound` its upper limit over the same."""

    seed: int
    kind: str
    dimension: int
    status: str
    ratio: float
    bound: float
    held: bool
    calls: int
    seconds: float

    @property
    def right(self) -> bool:
        return self.status == "ok" and abs(self.ratio - 1) < TOLERANCE

    def __str__(self) -> str:
        return (
            f"seed {self.seed} ({self.kind}; {self.dimension} variables): pf / true {self.ratio:.3g}, "
            f"upper limit / true {self.bound:.3g}, {self.calls:,} calls, {self.status}"
        )


def outcome(sort: str, seed: int) -> Outcome:
    case = SORTS[sort][1](seed)
    problem, start = case.problem(), time.perf_counter()
    found = pm.solve(problem, seed=seed, workers=1).isel(method=0)
    return Outcome(
        seed=seed,
        kind=f"{getattr(case, 'kind', 'separate modes')}, pf {case.pf:.1e}",
        dimension=len(case.variables),
        status=found.status.item(),
        ratio=found.pf.item() / case.pf,
        bound=found.pf_upper.item() / case.pf,
        held=bool(found.pf_lower <= case.pf <= found.pf_upper),
        calls=int(found.calls.item()),
        seconds=time.perf_counter() - start,
    )


def row(runs: list[Outcome]) -> list[str]:
    """The table's cells. Accuracy, coverage and the worst ratio are those of the `ok` runs."""
    ok = [run for run in runs if run.status == "ok"]
    bounds = [run.bound for run in runs if run.status.startswith("no failure found")]
    accuracy = ["–"] * 3
    if ok:
        ratios = [run.ratio for run in ok]
        accuracy = [
            f"{np.mean([run.right for run in ok]):.1%}",
            f"{np.mean([run.held for run in ok]):.1%}",
            f"{min(ratios):.3g} to {max(ratios):.3g}",
        ]
    return [
        f"{len(ok) / len(runs):.1%}",
        *accuracy,
        f"{sum(bound < 1 for bound in bounds)} of {len(bounds)}",
        f"{np.median([run.calls for run in runs]):,.0f}",
        f"{np.mean([run.seconds for run in runs]):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=300, help="problems of each sort")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("--sorts", nargs="+", choices=list(SORTS), default=list(SORTS))
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--misses", action="store_true", help="list the runs not ok, or wrong")
    options = parser.parse_args()
    if (
        options.count < 1
        or options.first < 0
        or (options.workers is not None and options.workers < 1)
    ):
        parser.error("count and --workers must be at least 1, and first at least 0")
    seeds, misses = range(options.first, options.first + options.count), []
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    with ProcessPoolExecutor(options.workers) as pool:
        for sort in options.sorts:
            runs = list(pool.map(outcome, repeat(sort), seeds))
            print(f"| {' | '.join([SORTS[sort][0], *row(runs)])} |", flush=True)
            misses += [f"{sort}, {run}" for run in runs if not run.right]
    if options.misses:
        print("", *misses, sep="\n")


if __name__ == "__main__":
    main()
