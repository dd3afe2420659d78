"""How often the weakest cable's 95% intervals hold a long run's values.

python -m studies.benchmarks.cable_coverage [--full] [SEEDS]

The loading is the `stay-cable` example's. Unless --full, it has 12 modes, and 8 to 16 blocks of 60 s.
The example's life is beyond its horizon, so there the check is of the instant β in year 100. The life
is checked with the stresses made 3.5 times as large. The long run for each seed pools the blocks of
all the other seeds, so it is independent of that seed, and costs nothing more.
"""

import sys
import tomllib
from copy import copy
from pathlib import Path

import xarray as xr

import probmodels as pm

YEARS, TARGET, OVERLOAD = range(1, 101), 3.5, 3.5


def weakest(member: pm.StayCables) -> dict[str, list[float]]:
    """The estimate and its limits, of the life and of β."""
    stress = pm.LogNormal(mean=OVERLOAD, cov=member.factors.stress.std / member.factors.stress.mean)
    factors = member.factors.model_copy(update={"stress": stress})

    def first(which: pm.StayCables) -> xr.Dataset:
        found = which.survey(YEARS, TARGET).isel(method=0, grade=0, year=-1)
        return found.sortby("rank").isel(cable=0)

    both = {"service_life": member.model_copy(update={"factors": factors}), "beta": member}
    found = {name: first(which) for name, which in both.items()}
    return {
        name: [float(one[name + end]) for end in ("", "_lower", "_upper")]
        for name, one in found.items()
    }


def pooled(members: list[pm.StayCables]) -> pm.StayCables:
    simulation = copy(members[0]._simulated[0])
    simulation.rounds = [each for member in members for each in member._simulated[0].rounds]
    simulation.loads = simulation.blocks.loads(simulation.rounds, held=False)
    long = members[0].model_copy()
    long._simulated = [simulation]
    return long


def main(seeds: int, full: bool) -> None:
    study = tomllib.loads((Path(__file__).parents[1] / "stay-cable.toml").read_text("utf-8"))
    tables = {key: study[key] for key in ("loading", "corrosion", "traffic", "factors")}
    tables["corrosion"]["grades"], blocks = ["growing"], tables["loading"]["simulated"]
    if not full:
        blocks |= {"blocks": 8, "max_blocks": 16, "block_seconds": 60}
        blocks["bridge"]["modes"] = 12
    first, members, runs = pm.StayCables(**tables), [], []
    for seed in range(seeds):
        members.append(pm.StayCables(**tables | {"loading": first.loading}))
        members[-1].analyse(seed)
        runs.append(weakest(members[-1]))
        print(
            seed, {name: [round(x, 2) for x in run] for name, run in runs[-1].items()}, flush=True
        )
    held = dict.fromkeys(runs[0], 0)
    for seed, run in enumerate(runs):
        long = weakest(pooled(members[:seed] + members[seed + 1 :]))
        for name, (_, lower, upper) in run.items():
            held[name] += lower <= long[name][0] <= upper
    print(f"All seeds together: {weakest(pooled(members))}")
    print(f"Of {seeds} seeds, the interval holds the long run's value in: {held}")


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--full"]
    main(numbers[0] if numbers else 20, "--full" in sys.argv)
