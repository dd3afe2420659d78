"""The random benchmark's exact answers, against plain sampling of the problems that it poses."""

import numpy as np
import pytest

import probmodels as pm
from studies.benchmarks.random_problems.mixed_variables import mixed_variables
from studies.benchmarks.random_problems.several_peaks import several_peaks
from studies.benchmarks.random_systems import Outcome, row


def sampled(case, count):
    """pf and its standard error, from prior samples weighted by their likelihood."""
    problem = case.problem()
    u = np.random.default_rng(0).standard_normal((count, len(case.variables)))
    values, weights = problem.joint.from_standard(u), np.ones(count)
    for item, formula in problem.observed:
        seen = problem.evaluate(formula, values, 0.0, None)[0]
        if isinstance(item, pm.Reading):
            weights *= np.exp(-0.5 * ((seen - item.value) / item.std) ** 2)
        else:
            weights *= seen > 0
    weights /= weights.sum()
    failed = problem.evaluate(problem.limit_states["g"], values, 0.0, None)[0] <= 0
    return weights @ failed, np.sqrt(weights**2 @ (failed - case.pf) ** 2)


@pytest.mark.parametrize(
    ("generator", "seed"),
    [(several_peaks, seed) for seed in range(12)] + [(mixed_variables, seed) for seed in range(8)],
)
def test_the_exact_pf_is_that_of_plain_sampling(generator, seed):
    case = generator(seed, beta=1.0)
    pf, error = sampled(case, 200_000)
    assert error < 0.1 * case.pf
    assert pf == pytest.approx(case.pf, abs=4 * error)


def test_the_table_judges_ok_runs_and_counts_false_bounds():
    runs = [
        Outcome(0, "", 2, status, ratio, bound, held, 100, 1.0)
        for status, ratio, bound, held in [
            ("ok", 0.9, 1.1, True),
            ("ok", 1.5, 1.7, False),
            ("unsure", 0.1, 0.2, False),
            ("no failure found", np.nan, 0.5, False),
            ("no failure found", np.nan, 30, True),
        ]
    ]
    assert row(runs) == ["40.0%", "50.0%", "50.0%", "0.9 to 1.5", "1 of 2", "100", "1.00"]
