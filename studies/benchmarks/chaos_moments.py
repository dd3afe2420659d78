"""How often a chaos fit's moments and Sobol indices are right, withheld or wrong.

Each model is a product f(a)·h(b), whose moments and indices follow from two quadratures.

Run: python -m studies.benchmarks.chaos_moments
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

import probmodels as pm
from probmodels.arrays import Array

INPUTS = {
    "lognormal 0.3": pm.LogNormal(mean=1, cov=0.3),
    "lognormal 1": pm.LogNormal(mean=1, cov=1),
    "Gumbel": pm.Gumbel(mean=1, std=0.2, lower=0.2),
    "Weibull": pm.Weibull(mean=1, cov=0.3),
    "gamma": pm.Gamma(mean=1, cov=0.4),
    "exponential": pm.Exponential(mean=1),
    "Pareto 5": pm.Marginal(stats.pareto(5)),
    "Pareto 2": pm.Marginal(stats.pareto(2)),
}
FACTORS: dict[str, Callable[[Array], Array]] = {
    "x": lambda x: x,
    "1/x": lambda x: 1 / x,
    "x³": lambda x: x**3,
    "√x": np.sqrt,
    "ln x": np.log,
    "exp(x)": lambda x: np.exp(np.minimum(x, 200)),
    "exp(−x)": lambda x: np.exp(-x),
    "kink": lambda x: np.maximum(x, 1.2),
}
OTHER = pm.LogNormal(mean=1, cov=0.3)
SCORES = np.linspace(-8, 8, 3201)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
SETTINGS = ("200 samples", "50 samples", "degree 2", "degree 20", "random data", "noisy data")


def exact(marginal: pm.Marginal, f: Callable[[Array], Array]) -> tuple[float, float, Array]:
    """The mean, standard deviation and first-order indices of f(a) / b. An infinite variance
    shows as one that is far beyond any fit's."""
    factors = np.array([f(marginal.from_normal(SCORES)), 1 / OTHER.from_normal(SCORES)])
    means, squares = factors @ WEIGHTS, factors**2 @ WEIGHTS
    variance = squares.prod() - means.prod() ** 2
    return means.prod(), np.sqrt(variance), (squares - means**2) * means[::-1] ** 2 / variance


def fitted(marginal: pm.Marginal, f: Callable[[Array], Array], setting: str, seed: int) -> pm.Chaos:
    variables, rng = {"a": marginal, "b": OTHER}, np.random.default_rng(seed)
    if setting.endswith("data"):
        x = {name: each.sample(200, rng) for name, each in variables.items()}
        y = f(x["a"]) / x["b"]
        noise = (setting == "noisy data") * 0.1 * stats.iqr(y) * rng.normal(size=200)
        return pm.fit_chaos(variables, x, y + noise, seed=seed)
    samples = 50 if setting == "50 samples" else 200
    degree = int(setting.split()[1]) if setting.startswith("degree") else 10
    return pm.fit_chaos(
        variables, lambda a, b: f(a) / b, samples=samples, max_degree=degree, seed=seed
    )


def errors(setting: str, seed: int) -> Iterator[tuple[str, Array]]:
    """For each model, the errors of the mean, the standard deviation and the indices."""
    for name, marginal in INPUTS.items():
        for shape, f in FACTORS.items():
            with warnings.catch_warnings(action="ignore"):
                mean, std, first = exact(marginal, f)
                chaos = fitted(marginal, f, setting, seed)
                size = max(abs(mean), min(std, 1.0))
                indices = np.abs(chaos.sobol().first_order.values - first).max()
                found = np.array([(chaos.mean - mean) / size, chaos.std / std - 1, indices])
            yield f"{shape}, {name}", np.abs(found)


if __name__ == "__main__":
    print("Right (within 10%, or 0.1 for indices) / withheld / wrong\n")
    print("| Fit | Mean | Standard deviation | Indices |\n|---|---|---|---|")
    for setting in SETTINGS:
        counts: list[Counter[int]] = [Counter(), Counter(), Counter()]
        for seed in map(int, sys.argv[1:] or [0]):
            for _, found in errors(setting, seed):
                for count, error in zip(counts, found, strict=True):
                    count[1 if np.isnan(error) else 0 if error < 0.1 else 2] += 1
        cells = [" / ".join(str(count[kind]) for kind in range(3)) for count in counts]
        print(f"| {setting} | {' | '.join(cells)} |", flush=True)
