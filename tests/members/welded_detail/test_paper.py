"""The welded detail against the paper's limit state, sampled here without the library."""

import numpy as np
import pytest
from scipy import optimize, stats

import probmodels as pm
from probmodels.deterioration.pavement import GRADES
from validation.composite_fatigue import CYCLES, RANGES, TABLE_4, detail, life


def years_of_traffic(shares, averaged=False):
    """The first year's traffic that the detail bears this many times over, at β = 1.65."""
    rng, size = np.random.default_rng(7), 500_000

    def lognormal(mean, std):
        variance = np.log1p((std / mean) ** 2)
        return rng.lognormal(np.log(mean) - variance / 2, variance**0.5, size)

    damage = 0.0
    for share, (s, s_std, _), (n, n_std, _) in zip(shares, RANGES, CYCLES, strict=True):
        if share and averaged:
            damage += share * n * s**5 * (1 + (s_std / s) ** 2) ** 10
        elif share:
            damage += share * lognormal(n, n_std) * lognormal(s, s_std) ** 5
    strength = lognormal(1, 0.3) * rng.normal(1.751e16, 0.3 * 1.751e16, size)
    return np.quantile((strength / (365 * 2480 * damage))[strength > 0], stats.norm.sf(1.65))


@pytest.mark.parametrize(("index", "recomputed"), list(enumerate([350, 188, 89, 4.1, 2.3])))
def test_averaged_lives(index, recomputed):
    ours = life({"grade": GRADES[index]}, view="averaged")
    assert ours == pytest.approx(years_of_traffic(np.eye(5)[index], averaged=True), rel=0.01)
    assert ours == pytest.approx(recomputed, rel=0.025)


@pytest.mark.parametrize("index", range(5))
def test_held_lives(index):
    ours = life({"grade": GRADES[index]})
    assert ours == pytest.approx(years_of_traffic(np.eye(5)[index]), rel=0.03)


@pytest.mark.parametrize("growth", [0, 0.05])
def test_fixed_shares_with_linear_growth(growth):
    shares = np.divide(TABLE_4[0.73][1], sum(TABLE_4[0.73][1]))
    borne = years_of_traffic(shares) * 10
    expected = optimize.brentq(lambda n: n * (1 + (n - 1) * growth / 2) - borne, 1, 200)
    problem = detail({"shares": shares.tolist()}, trucks_per_day=248, growth=growth)
    found = pm.solve(problem, "mcs", years=[expected], target_cov=0.02, max_calls=10**7, seed=1)
    assert found.beta.item() == pytest.approx(1.65, abs=0.03)


def test_beta_is_finite_where_the_papers_sampling_saw_no_failure():
    problem = detail({"grade": "very good"}, trucks_per_day=880)
    beta = pm.solve(problem, years=[1, 5, 20], seed=1).beta.values.ravel()
    assert np.isfinite(beta).all()
    assert (np.diff(beta) < 0).all()
