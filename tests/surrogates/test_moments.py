import numpy as np
import pytest
from scipy import special, stats

import probmodels as pm
from studies.benchmarks.chaos_moments import FACTORS, INPUTS, exact, fitted

RATIO = {"k": pm.LogNormal(mean=2, cov=0.3), "f": pm.LogNormal(mean=5, cov=0.3)}
K = 1.09  # 1 + CoV²
MEAN = 2.5 * K
STD = MEAN * np.sqrt(K**2 - 1)


def withheld(chaos, cause):
    with pytest.warns(pm.ExtrapolationWarning, match=f"std is withheld: .*{cause}"):
        assert np.isnan(chaos.std)
    with pytest.warns(pm.ExtrapolationWarning, match="sobol is withheld"):
        assert chaos.sobol().total.isnull().all()
    assert cause in chaos.status


@pytest.mark.parametrize("seed", range(8))
def test_a_ratio_of_lognormals_matches_its_closed_form(seed):
    chaos = pm.fit_chaos(RATIO, "f / k", samples=200, seed=seed, max_degree=10 + 10 * (seed % 2))
    assert chaos.status == "ok"
    assert (chaos.mean, chaos.std) == pytest.approx((MEAN, STD), rel=1e-3)
    assert chaos.sobol().first_order.values == pytest.approx(1 / (K + 1), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*is withheld")
@pytest.mark.parametrize("setting", ["50 samples", "degree 2", "noisy data"])
def test_skewed_inputs_give_right_moments_or_none(setting):
    rng, given = np.random.default_rng(0), 0
    for marginal in INPUTS.values():
        for shape in rng.choice(list(FACTORS), 2, replace=False):
            _, std, first = exact(marginal, FACTORS[shape])
            chaos = fitted(marginal, FACTORS[shape], setting, 5)
            assert not abs(chaos.std / std - 1) > 0.1
            assert not np.abs(chaos.sobol().first_order.values - first).max() > 0.1
            given += chaos.status == "ok"
    assert given >= 6


def test_an_infinite_variance_is_withheld():
    withheld(pm.fit_chaos({"x": stats.pareto(2)}, "x"), "tails")


def test_an_infinite_mean_is_withheld():
    chaos = pm.fit_chaos({"x": pm.Exponential(mean=1)}, "1 / x", max_degree=2)
    with pytest.warns(pm.ExtrapolationWarning, match="mean is withheld"):
        assert np.isnan(chaos.mean)


def test_a_degree_too_low_is_withheld_but_the_mean_stands():
    cube = dict.fromkeys("ab", pm.Uniform(lower=-1, upper=1))
    chaos = pm.fit_chaos(cube, "a + 2 * b**2", max_degree=1)
    withheld(chaos, "unexplained")
    assert chaos.mean == pytest.approx(2 / 3, rel=0.02)


def test_inputs_that_move_as_one_have_no_indices():
    a = np.linspace(-3, 3, 50)
    pair = dict.fromkeys("ab", pm.Normal(mean=0, std=1))
    withheld(pm.fit_chaos(pair, {"a": a, "b": a}, 2 * a), "a and b move together")


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_the_output_may_have_any_scale(scale):
    chaos = pm.fit_chaos(RATIO, lambda f, k: scale * f / k, samples=100)
    assert (chaos.mean / scale, chaos.std / scale) == pytest.approx((MEAN, STD), rel=1e-3)
    assert chaos.sobol().first_order.values == pytest.approx(1 / (K + 1), abs=1e-3)


def test_a_rare_discrete_input_keeps_its_variance():
    chaos = pm.fit_chaos({"d": stats.bernoulli(0.04), "x": RATIO["k"]}, "5 * d + x")
    assert (chaos.mean, chaos.std) == pytest.approx((2.2, np.sqrt(0.96 + 0.36)), rel=2e-3)


def test_each_output_has_its_own_verdict_and_the_file_keeps_it(tmp_path):
    pm.fit_chaos(RATIO, {"ratio": "f / k", "wild": "exp(3 * f)"}).save(tmp_path / "c.json")
    chaos = pm.load_chaos(tmp_path / "c.json")
    with pytest.warns(pm.ExtrapolationWarning, match="std of wild is withheld"):
        assert chaos.std == pytest.approx({"ratio": STD, "wild": np.nan}, rel=1e-2, nan_ok=True)
    assert chaos.status["ratio"] == "ok"


def test_a_skewed_input_of_scipy_is_fitted_by_its_score_and_saved(tmp_path):
    chaos = pm.fit_chaos({"x": stats.gamma(9)}, "x**-1.5")
    mean, square = special.gamma([7.5, 6]) / special.gamma(9)
    assert chaos.std == pytest.approx(np.sqrt(square - mean**2), rel=1e-3)
    for _ in range(2):
        chaos.save(tmp_path / "c.json")
        chaos = pm.load_chaos(tmp_path / "c.json")
    assert chaos({"x": [4.0, 16.0]}) == pytest.approx([1 / 8, 1 / 64], rel=1e-4)


def test_a_file_of_format_1_with_wild_tails_predicts_but_gives_no_variance(root):
    chaos = pm.load_chaos(root / "tests" / "stored" / "chaos-1-wild-tails.json")
    assert chaos({"k": 2, "f": 5}) == pytest.approx(2.5, rel=0.01)
    withheld(chaos, "fit it again")
    assert pm.load_chaos(root / "tests" / "stored" / "chaos-1.json").std == pytest.approx(8.2**0.5)
