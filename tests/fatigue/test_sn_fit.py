import numpy as np
import pytest
from scipy import optimize, stats

from probmodels.errors import InputError
from probmodels.fatigue.sn import SNCurve
from probmodels.fatigue.sn_fit import fit_sn


def specimens(rng, each=5, stop=3e6):
    stress = np.repeat([80.0, 110, 150, 200], each)
    life = 2e6 * (100 / stress) ** 3 * 10 ** rng.normal(0, 0.2, len(stress))
    return stress, np.minimum(life, stop), life > stop


def test_without_run_outs_it_is_least_squares():
    stress, life, _ = specimens(np.random.default_rng(0), stop=np.inf)
    fit, line = fit_sn(stress, life), stats.linregress(np.log10(stress), np.log10(life))
    assert fit.mean.slope == pytest.approx(-line.slope)
    assert fit.mean.life(1) == pytest.approx(10**line.intercept)
    assert fit.standard_errors["slope"] == pytest.approx(line.stderr * (18 / 20) ** 0.5)


def test_a_given_slope_agrees_with_scipys_censored_fit():
    stress, life, out = specimens(np.random.default_rng(1))
    data = stats.CensoredData.right_censored(np.log10(life * stress**3), out)
    fit = fit_sn(stress, life, out, slope=3)
    assert fit.run_outs > 0
    assert (np.log10(fit.mean.life(1)), fit.scatter) == pytest.approx(
        stats.norm.fit(data), abs=2e-4
    )


def test_a_free_slope_agrees_with_a_direct_search():
    stress, life, out = specimens(np.random.default_rng(2))

    def cost(p):
        law, y = stats.norm(np.log10(2e6 * (p[0] / stress) ** p[1]), p[2]), np.log10(life)
        return -np.where(out, law.logsf(y), law.logpdf(y)).sum()

    best = optimize.minimize(cost, [100, 3, 0.2], method="Nelder-Mead", tol=1e-7).x
    fit = fit_sn(stress, life, out)
    assert [fit.mean.reference_mpa, fit.mean.slope, fit.scatter] == pytest.approx(best, rel=1e-5)


def test_errors_and_the_characteristic_curve_hold_over_repeated_series():
    rng = np.random.default_rng(3)
    fits = [fit_sn(*specimens(rng)) for _ in range(500)]
    short = [stats.norm.cdf(np.log10(f.characteristic.life(130) / 910332), 0, 0.2) for f in fits]
    assert np.mean(short) == pytest.approx(0.05, abs=0.008)
    for name in ("reference_mpa", "slope", "scatter"):
        found = [getattr(f if name == "scatter" else f.mean, name) for f in fits]
        said = np.mean([f.standard_errors[name] for f in fits])
        assert said == pytest.approx(np.std(found), rel=0.18)


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        (([1, 2, 3], [9, 5, 1], [1, 0, 0]), "needs 3"),
        (([2, 2, 2], [9, 5, 1]), "one stress"),
        (([1, 2, 3], [1, 5, 6]), "does not fall"),
        (([1, 2, 4], [64, 8, 1]), "no scatter"),
        (([1, 2, 4], [64, 8]), "each test"),
        (([0, 2, 4], [64, 8, 2]), "positive"),
    ],
)
def test_refusals(tests, words):
    with pytest.raises(InputError, match=words):
        fit_sn(*tests)


def test_without_run_outs_the_intervals_are_exact():
    stress, life, _ = specimens(np.random.default_rng(4), stop=np.inf)
    x, y, t = np.log10(stress), np.log10(life), stats.t.ppf(0.975, 18)
    found, line = fit_sn(stress, life).intervals, stats.linregress(x, y)
    assert found["slope"] == pytest.approx(-line.slope + t * line.stderr * np.array([-1, 1]))
    squares = np.sum((y - line.intercept - line.slope * x) ** 2)
    assert found["scatter"] == pytest.approx(np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 18)))
    for end in found["reference_mpa"]:  # there the band of the mean just reaches 2e6 cycles
        moved = stats.linregress(x - np.log10(end), y - np.log10(2e6))
        assert abs(moved.intercept) / moved.intercept_stderr == pytest.approx(t)


UPPER = np.repeat([300.0, 220, 170, 120], 2)
UPPER_LIFE = 2e6 * (80 / UPPER) ** 4 * 10 ** np.tile([0.08, -0.08], 4)
NEAR_LIMIT = (
    np.r_[UPPER, 76, 76, 76, 70, 70, 70, 64, 64],
    np.r_[UPPER_LIFE, 3e6, 2.4e7, 5e7, 9e6, [5e7] * 4],
    np.r_[[0] * 10, 1, 0, [1] * 4] == 1,
)


def test_a_limit_leaves_the_slope_alone_and_a_plain_fit_points_to_it():
    plain, fit = fit_sn(*NEAR_LIMIT), fit_sn(*NEAR_LIMIT, model="limit")
    assert plain.mean.slope > 5 and "shows a fatigue limit" in plain.notes[-1]
    assert (fit.mean.slope, fit.mean.reference_mpa) == pytest.approx((4, 80))
    assert 0 < fit.characteristic.cutoff_mpa < fit.intervals["limit_mpa"][0] < fit.mean.cutoff_mpa
    assert (fit.failures, fit.run_outs, fit.tested_mpa) == (11, 5, (70, 300))


def test_the_limit_and_its_interval_agree_with_a_direct_profile():
    stress, _, out = NEAR_LIMIT

    def deviance(mpa):
        z = np.where(out, -1, 1) * np.log10(stress / mpa)
        cost = lambda std: -2 * stats.norm.logcdf(z / std).sum()  # noqa: E731
        return optimize.minimize_scalar(cost, bounds=(1e-3, 0.3)).fun

    best = optimize.minimize_scalar(deviance, bounds=(64, 80))
    fit = fit_sn(*NEAR_LIMIT, model="limit")
    assert fit.mean.cutoff_mpa == pytest.approx(best.x, rel=2e-3)
    for end in fit.intervals["limit_mpa"]:
        assert deviance(end) - best.fun == pytest.approx(3.84, abs=0.05)


def test_a_test_stopped_early_says_nothing_of_the_limit():
    more = [np.append(*pair) for pair in zip(NEAR_LIMIT, (220, 1e3, True), strict=True)]
    fit, expected = fit_sn(*more, model="limit"), fit_sn(*NEAR_LIMIT, model="limit")
    assert (fit.mean.slope, fit.mean.cutoff_mpa) == pytest.approx((4, expected.mean.cutoff_mpa))


def test_one_low_run_out_shows_nothing():
    tests = np.r_[UPPER, 15], np.r_[UPPER_LIFE, 5e6], np.arange(9) == 8
    fit = fit_sn(*tests)
    assert fit.tested_mpa == (120, 300) and "limit" not in " ".join(fit.notes)
    assert fit_sn(*tests, model="limit").characteristic.cutoff_mpa == 0


@pytest.mark.parametrize(
    ("longest", "doubted"),
    [([5e6, 5e6], True), ([3_000_012, 3_000_140], True), ([1e7], True), ([4.2e6, 6.1e6], False)],
)
def test_unmarked_run_outs_are_pointed_out(longest, doubted):
    fit = fit_sn(np.r_[UPPER, [65] * len(longest)], np.r_[UPPER_LIFE, longest])
    assert any("look like run-outs" in note for note in fit.notes) == doubted


@pytest.mark.parametrize("slope", [None, 3])
def test_a_knee_agrees_with_a_direct_search(slope):
    rng, stress = np.random.default_rng(5), np.repeat([240.0, 180, 130, 100, 82, 74, 66], 5)
    true = SNCurve(reference_mpa=100, knee_cycles=3e6, second_slope=9)
    life = np.minimum(true.life(stress * 10 ** rng.normal(0, 0.03, 35)), 5e7)
    fit = fit_sn(stress, life, out := life == 5e7, model="knee", slope=slope)
    mean, past = fit.mean, np.log10(life / fit.mean.knee_cycles)

    def cost(p):
        slopes = np.where(past > 0, p[2], slope or p[1])
        law = stats.norm(np.log10(p[0]) - past / slopes, p[3] / (slope or p[1]))
        x = np.log10(stress)
        return -np.where(out, law.logsf(x), law.logpdf(x) - np.log(slopes)).sum()

    best = optimize.minimize(cost, [87, 3, 9, 0.1], method="Nelder-Mead").x
    found = [mean.knee_mpa, mean.slope, mean.second_slope, fit.scatter]
    assert found == pytest.approx([best[0], slope or best[1], *best[2:]], rel=5e-3)
    for name in ("knee_mpa", "knee_cycles", "second_slope", "reference_mpa"):
        low, high = fit.intervals[name]
        assert getattr(mean, name) / 4 < low < getattr(mean, name) < high < 4 * getattr(mean, name)
    assert fit.characteristic.life(70) < mean.life(70)


def test_a_straight_line_shows_no_knee_and_no_limit():
    tests = UPPER, UPPER_LIFE
    assert any("do not show" in note for note in fit_sn(*tests, model="knee").notes)
    with pytest.raises(InputError, match="no run-out"):
        fit_sn(*tests, model="limit")
