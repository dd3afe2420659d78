"""The time to assess many cables whose loading is known: python -m studies.benchmarks.cable_speed."""

from functools import partial

import numpy as np

import probmodels as pm
from studies.benchmarks.timing import seconds


def survey(count: int) -> None:
    ranges = np.random.default_rng(0).uniform(10, 35, count)
    table = {"cable": [f"c{i}" for i in range(count)], "stress_range": ranges}
    table |= {"cov": [0.3] * count, "cycles_per_year": [5e6] * count}
    grades = ["I", "II", "III", "IV", "V"]
    pm.StayCables(loading={"table": {"file": table}}, corrosion={"grades": grades}).survey(
        range(1, 101), 3.5
    )


if __name__ == "__main__":
    few, many = (seconds(partial(survey, count)) for count in (160, 1600))
    print(
        f"160 cables × 5 grades × 100 years: {few:.2f} s. 1,600 cables take {many / few:.1f} times as long."
    )
