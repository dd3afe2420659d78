"""Which estimate of θ to trust, and what it costs: python -m studies.benchmarks.scale_of_fluctuation [FIELDS].

Fields of θ = 1 are read at uneven places on a line. Every option is at its default.
"""

import sys
import time

import numpy as np

import probmodels as pm
from studies.benchmarks.timing import peak_megabytes

CASES = [  # readings, length over θ, the true correlation, the nugget's share
    (10, 4, "gaussian", 0.1),
    (30, 10, "gaussian", 0.1),
    (300, 60, "gaussian", 0.1),
    (10, 20, "gaussian", 0.1),
    (30, 1000, "gaussian", 0.1),  # pure noise at this spacing
    (300, 60, "exponential", 0.1),
]


def bias(readings: int, length: float, model: str, nugget: float, fields: int) -> str:
    rng = np.random.default_rng(1)
    thetas, covered, resolved = [], [], []
    for _ in range(fields):
        x = (np.arange(readings) + rng.uniform(0.1, 0.9, readings)) * length / readings
        covariance = (1 - nugget) * pm.Correlation(model, 1.0)(x[:, None] - x)
        factor = np.linalg.cholesky(covariance + nugget * np.eye(readings))
        found = pm.scale_of_fluctuation(x=x, value=factor @ rng.standard_normal(readings))
        thetas.append(found.theta.values)
        covered.append(found.theta_lower.item() <= 1 <= found.theta_upper.item())
        resolved.append(found.status.sel({"method": "reml"}).item() == "ok")
    spreads = np.quantile(thetas, [0.5, 0.1, 0.9], axis=0).T
    cells = " | ".join(f"{median:.2f} ({low:.2f}–{high:.2f})" for median, low, high in spreads)
    share = np.mean(covered)
    coverage = f"{share:.0%} ± {np.sqrt(share * (1 - share) / fields):.0%}"
    case = f"{readings} over {length}θ, {model}"
    return f"| {case} | {fields} | {cells} | {coverage} | {np.mean(resolved):.0%} |"


def surface(readings: int, seed: int = 1) -> dict[str, np.ndarray]:
    """A Gaussian field of θ = 1 at 9 readings per θ², from random waves, with noise."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, np.sqrt(readings) / 3, (readings, 2))
    waves = zip(rng.normal(0, np.sqrt(2 * np.pi), (2000, 2)), rng.random(2000), strict=True)
    field = sum(np.cos(points @ wave + 2 * np.pi * phase) for wave, phase in waves) / np.sqrt(1000)
    return {"x": points[:, 0], "y": points[:, 1], "value": field + rng.normal(0, 0.3, readings)}


def cost(readings: int) -> str:
    given = surface(readings)
    points = np.c_[given["x"], given["y"]][:2000]
    start = time.perf_counter()
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.linalg.cholesky(pm.Correlation("gaussian", 1.0)(distances) + 0.1 * np.eye(len(points)))
    middle = time.perf_counter()
    found = pm.scale_of_fluctuation(**given)
    taken = time.perf_counter() - middle
    memory = peak_megabytes(
        "from studies.benchmarks.scale_of_fluctuation import pm, surface\n"
        f"pm.scale_of_fluctuation(**surface({readings}))"
    )
    theta = found.theta.sel({"method": "reml"}).item()
    return (
        f"| {readings:,} | {theta:.3f} ({found.theta_lower:.3f}–{found.theta_upper:.3f}) "
        f"| {taken:.1f} | {taken / (middle - start):.0f} | {memory:.0f} | {found.approximation.item()} |"
    )


def main(fields: int = 120) -> None:
    print("Median θ over the true θ, with the 10% and 90% points.\n")
    print("| Readings | Fields | ACF | SVF | REML | Interval covers | Status ok |")
    print("|---" * 7 + "|")
    for case in CASES:
        print(bias(*case, fields if case[0] < 100 else max(fields // 4, 1)), flush=True)
    print("\nThe ratio is to one dense likelihood evaluation of 2,000 readings.\n")
    print("| Readings | θ (true: 1) | Seconds | Ratio | Peak MB | Approximation |")
    print("|---" * 6 + "|")
    for readings in (2000, 20000):
        print(cost(readings), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
