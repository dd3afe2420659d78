"""How often the weakest cable's 95% intervals hold a long run's values.

python -m studies.benchmarks.cable_coverage [--full] [SEEDS]

The loading is the `stay-cable` example's. Unless --full, it has 12 modes, and 12 to 24 blocks of 60 s.
The example's life is beyond its horizon, so there the check is of the instant β in year 100. The life
is checked with the stresses made 2.5 times as large.
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

import xarray as xr

import probmodels as pm

YEARS, TARGET, OVERLOAD = range(1, 101), 3.5, 2.5
LONG_RUN, LONG_SEED = 20, 10_000  # times the most blocks of one run


def weakest(tables: dict[str, Any], seed: int) -> dict[str, list[float]]:
    """The estimate and its limits, of the life and of β."""
    member = pm.StayCables(**tables)
    member.analyse(seed)
    stress = pm.LogNormal(mean=OVERLOAD, cov=tables["factors"]["stress"]["cov"])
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


def main(seeds: int, full: bool) -> None:
    study = tomllib.loads((Path(__file__).parents[1] / "stay-cable.toml").read_text("utf-8"))
    tables = {key: study[key] for key in ("loading", "corrosion", "traffic", "factors")}
    tables["corrosion"]["grades"], blocks = ["growing"], tables["loading"]["simulated"]
    if not full:
        blocks |= {"blocks": 12, "max_blocks": 24, "block_seconds": 60}
        blocks["bridge"]["modes"] = 12
    count = LONG_RUN * blocks["max_blocks"]
    longer = blocks | {"blocks": count, "max_blocks": count}
    long = weakest(tables | {"loading": {"simulated": longer}}, LONG_SEED)
    print(f"{count} blocks: {long}", flush=True)
    held = dict.fromkeys(long, 0)
    for seed in range(seeds):
        found = weakest(tables, seed)
        for name, (_, lower, upper) in found.items():
            held[name] += lower <= long[name][0] <= upper
        print(seed, {name: [round(x, 2) for x in each] for name, each in found.items()}, flush=True)
    print(f"Of {seeds} seeds, the interval holds the long run's value in: {held}")


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--full"]
    main(numbers[0] if numbers else 20, "--full" in sys.argv)
