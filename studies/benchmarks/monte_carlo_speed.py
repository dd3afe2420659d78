"""Our Monte Carlo against OpenTURNS' own: python -m studies.benchmarks.monte_carlo_speed."""

from functools import partial
from typing import Any

import openturns as ot

import probmodels as pm
from studies.benchmarks.problems import benchmarks
from studies.benchmarks.timing import peak_megabytes, seconds

SAMPLES = 4_000_000
CURVE_SAMPLES = 1_000_000
AGEING = pm.Problem(
    {"R": pm.LogNormal(mean=300, cov=0.1), "S": pm.Gumbel(mean=150, std=20)},
    "R * (1 - 0.002 * t) - S",
)


def theirs(event: Any, samples: int, block: int) -> None:
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(samples // block)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    assert algorithm.getResult().getOuterSampling() * block == samples


def ours(problem: Any, calls: int, workers: int | None, years: Any = None) -> None:
    result = pm.solve(
        problem, "mcs", years=years, max_calls=calls, target_cov=1e-9, workers=workers
    )
    assert result.calls.item() == calls


def main() -> None:
    margin = AGEING.replace(limit_state="R - S")
    problems = {"R − S": margin} | {
        name: benchmarks()[name].problem() for name in ("RP8", "RP14", "RP38")
    }
    print("| Problem | OpenTURNS, samples/s | Ours on one core | On all cores |\n|---|---|---|---|")
    blocks = {}
    for name, problem in problems.items():
        # The peer gets a symbolic function, all cores, and the block size that suits it best.
        times = {
            b: seconds(partial(theirs, problem.event(), SAMPLES, b), 2)
            for b in (10**4, 10**5, 10**6)
        }
        blocks[name] = min(times, key=times.__getitem__)
        peer = times[blocks[name]] / SAMPLES
        ratios = [
            peer * 5 * SAMPLES / seconds(partial(ours, problem, 5 * SAMPLES, w)) for w in (1, None)
        ]
        print(f"| {name} | {1 / peer:.2g} | {ratios[0]:.1f} × | {ratios[1]:.1f} × |")

    years = range(101)
    looped = seconds(
        lambda: [theirs(AGEING.event(t), CURVE_SAMPLES, blocks["R − S"]) for t in years], 1
    )
    curve = seconds(lambda: ours(AGEING, 101 * CURVE_SAMPLES, None, years))
    print(f"\n101 years: {looped / curve:.0f} × ({curve:.2f} s, against {looped:.1f} s looped)")
    code = "from studies.benchmarks.monte_carlo_speed import *; ours(AGEING, 10**8, None, [0])"
    print(f"Peak memory for 10⁸ samples: {peak_megabytes(code):.0f} MB")


if __name__ == "__main__":
    main()
