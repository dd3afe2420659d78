"""Evaluation of a chaos surrogate, against calling the same polynomial in chaospy.

Run: python -m studies.benchmarks.chaos_speed
"""

import numpy as np

import probmodels as pm
from probmodels.parallel import one_blas_thread
from probmodels.surrogates.chaos import fit_chaos
from studies.benchmarks.timing import seconds

ISHIGAMI = "sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)"


def compare(label: str, model: str, degree: int, size: int) -> None:
    variables = dict.fromkeys("abc", pm.Uniform(lower=-np.pi, upper=np.pi))
    chaos = fit_chaos(variables, model, max_degree=degree)
    values = dict(zip("abc", np.random.default_rng(0).uniform(-3, 3, (3, size)), strict=True))
    polynomial, z = chaos.to_chaospy(), chaos.standardise(values)
    ours, theirs = seconds(lambda: chaos(values), 7), seconds(lambda: polynomial(*z))
    gap = np.abs(chaos(values) - polynomial(*z)).max()
    print(f"| {label} | {size:,} | {theirs / ours:.0f} | {gap:.0e} |")


if __name__ == "__main__":
    print("| Surrogate | Points | Times as fast | Largest difference |\n|---|---|---|---|")
    with one_blas_thread():
        for points in (1000, 100_000):
            compare("Ishigami, degree 10", ISHIGAMI, 10, points)
            compare("Exponential, degree 4", "exp((a + b + c)/6)", 4, points)
