"""How often `auto` is right: python -m studies.benchmarks.coverage [SEEDS] [NAME...]."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np
from scipy import special

import probmodels as pm
from studies.benchmarks.problems import benchmarks, hard_cases


def row(name: str, seeds: int) -> str:
    case = (benchmarks() | hard_cases())[name]
    problem, start = case.problem(), time.perf_counter()
    runs = [pm.solve(problem, seed=seed, workers=1).isel(method=0) for seed in range(seeds)]
    seconds = (time.perf_counter() - start) / seeds
    # The rarer of failure and safety is what the CoV is held to.
    ratio = np.array([special.ndtr(-abs(r.beta.item())) for r in runs]) / min(case.pf, 1 - case.pf)
    held = np.mean([r.pf_lower <= case.pf <= r.pf_upper for r in runs])
    ok = np.mean([r.status == "ok" for r in runs])
    calls = np.median([r.calls for r in runs])
    return (
        f"| {name} | {case.pf:.2e} | {ratio.mean():.3f} | {np.abs(ratio - 1).max():.0%} "
        f"| {held:.0%} | {ok:.0%} | {calls:,.0f} | {seconds:.2f} |"
    )


if __name__ == "__main__":
    names = sys.argv[2:] or list(benchmarks() | hard_cases())
    print("| Problem | pf | Mean / true | Worst error | Interval holds | ok | Calls | Seconds |")
    print("|---" * 8 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, names, repeat(int(sys.argv[1]) if sys.argv[1:] else 100)):
            print(line, flush=True)
