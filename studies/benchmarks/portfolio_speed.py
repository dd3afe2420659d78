"""How a portfolio's time and memory grow: python -m studies.benchmarks.portfolio_speed."""

import tempfile
import time
from pathlib import Path

import numpy as np

from studies.benchmarks.timing import peak_megabytes

STUDY = """
portfolio.file = "members.csv"
variables.R = { dist = "lognormal", mean = 300, cov = 0.1 }
variables.rate = { dist = "lognormal", mean = 0.002, cov = 0.3 }
variables.S = { dist = "gumbel", mean = 120, std = 15 }
limit_state.g = "R * (1 - rate * t) - S"
time.years = { stop = 100, step = 5 }
analysis = { target_beta = 3.8, seed = 1 }
"""


def measured(count: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, strengths = Path(name), np.random.default_rng(0).uniform(270, 350, count)
        rows = [f"member {i},{strength:.1f}" for i, strength in enumerate(strengths)]
        (folder / "members.csv").write_text("\n".join(["name,variables.R.mean", *rows]))
        (folder / "study.toml").write_text(STUDY)
        start = time.perf_counter()
        memory = peak_megabytes(
            f"import probmodels as pm; pm.save(pm.run({str(folder / 'study.toml')!r}), {name!r})"
        )
        return time.perf_counter() - start, memory


if __name__ == "__main__":
    print("| Members | Seconds | MB, main process |\n|---|---|---|")
    for count in (100, 1000):
        print("| {:,} | {:.0f} | {:.0f} |".format(count, *measured(count)), flush=True)
