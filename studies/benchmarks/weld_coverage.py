"""How often the 95% interval on the example weld's life holds a long run's value.

python -m studies.benchmarks.weld_coverage [--crossings N] [--long N] [--modes N] [--seeds N]

The life is found by FORM, which is within the sampling error of `auto` here, so the intervals hold
the crossings' errors alone. The long run has no surrogate.
"""

import argparse
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import probmodels as pm

EXAMPLE = tomllib.loads((Path(__file__).parents[1] / "composite-fatigue.toml").read_text("utf-8"))
YEARS = np.arange(50, 131, 20)  # coarse, but the same for the long run


def lives(seed: int, modes: int | None, **keys: Any) -> tuple[int, Any]:
    """The crossings used, and the life with its two limits in each view."""
    simulated = EXAMPLE["loading"]["simulated"] | keys
    simulated["bridge"] = simulated["bridge"] | ({"modes": modes} if modes else {})
    inputs = {key: EXAMPLE[key] for key in ("detail", "factors", "traffic", "pavement")}
    member, found = pm.WeldedDetail(**inputs, loading={"simulated": simulated}), []
    member.analyse(seed)
    for view in ("averaged", "held"):
        problem = member.model_copy(update={"view": view}).problem()
        one = pm.solve(problem, "form", years=YEARS, target_beta=EXAMPLE["analysis"]["target_beta"])
        found.append([one[f"service_life{end}"].item() for end in ("", "_lower", "_upper")])
    return int(member.analyse(seed).crossings), found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--crossings", type=int, help="a fixed count; by default target_cov decides"
    )
    parser.add_argument("--long", type=int, default=100_000, help="crossings of the long run")
    parser.add_argument("--modes", type=int, help="fewer than the example's, for speed")
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    _, long = lives(given.seeds, given.modes, crossings=given.long, surrogate=False)
    print(f"long run, averaged and held: {np.round(long, 1).tolist()}", flush=True)
    runs = []
    for seed in range(given.seeds):
        count, found = lives(
            seed, given.modes, **{"crossings": given.crossings} if given.crossings else {}
        )
        print(f"seed {seed}, {count} crossings: {np.round(found, 1).tolist()}", flush=True)
        runs.append(found)
    print(
        "| View | Long run | Held by | Scatter of the life | Mean half-width |\n" + "|---" * 5 + "|"
    )
    for view, (true, *_), (life, lower, upper) in zip(
        ("averaged", "held"), long, np.transpose(runs, (1, 2, 0)), strict=True
    ):
        held = np.sum((lower <= true) & (true <= upper))
        scatter, half = life.std(ddof=1), np.mean(upper - lower) / 2
        print(f"| {view} | {true:.1f} | {held} of {given.seeds} | {scatter:.1f} | {half:.1f} |")


if __name__ == "__main__":
    main()
