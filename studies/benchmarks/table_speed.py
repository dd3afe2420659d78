"""Our table reader against pandas, and our fit against SciPy: python -m studies.benchmarks.table_speed."""

import csv
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import probmodels as pm
from studies.benchmarks.timing import peak_megabytes, seconds

ROWS = 1_000_000
FORMS = {
    "CSV": {"sep": ","},
    "semicolons, decimal commas": {"sep": ";", "decimal": ","},
    "spaces": {"sep": " "},
    "quoted cells": {"sep": ",", "quoting": csv.QUOTE_ALL},
}
cpu_seconds = partial(seconds, repeats=7, clock=time.process_time)


def ours(path: Path) -> None:
    pm.read_table(path).select("t", "strain")


def main() -> None:
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"t": np.arange(ROWS) / 100, "strain": rng.normal(30, 9, ROWS).round(5)})
    print(f"| {ROWS:,} rows, 2 columns | Ours, s | pandas, told the form, s | Ratio | Ours, MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.csv"
        for name, form in FORMS.items():
            frame.to_csv(path, index=False, **form)
            own = cpu_seconds(partial(ours, path))
            peer = cpu_seconds(partial(pd.read_csv, path, **form))
            peak = peak_megabytes(
                f"import probmodels as p; p.read_table({str(path)!r}).select(1, 2)"
            )
            print(f"| {name} | {own:.2f} | {peer:.2f} | {own / peer:.1f} | {peak:.0f} |")

    x = rng.gumbel(40, 6, 100)
    own = seconds(partial(pm.fit, x, families="gumbel"))
    test = partial(
        stats.goodness_of_fit, stats.gumbel_r, x, statistic="ks", n_mc_samples=999, rng=1
    )
    print(
        f"\nGumbel, 100 values, 999 resamples: {own:.3f} s, {own / seconds(test):.2f} of SciPy's."
    )
    for size in (100, ROWS):
        took = seconds(partial(pm.fit, rng.gumbel(40, 6, size)), repeats=1)
        print(f"All eight families, {size:,} values: {took:.1f} s.")


if __name__ == "__main__":
    main()
