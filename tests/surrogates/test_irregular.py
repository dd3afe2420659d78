import numpy as np
import pytest
from scipy import stats

import probmodels as pm
from probmodels.surrogates.gaussian_process import _conditioned
from probmodels.surrogates.irregular import sentinels

MEMBER = {"R": pm.LogNormal(mean=40, cov=0.12), "S": pm.LogNormal(mean=18, cov=0.2)}
VARIANCES = np.log1p(np.square([0.12, 0.2]))
PF = stats.norm.sf((np.log(40 / 18) + np.diff(VARIANCES)[0] / 2) / np.sqrt(VARIANCES.sum()))


def solved(g, method, **options):
    return pm.solve(pm.Problem(MEMBER, g), method, seed=3, workers=1, **options).squeeze()


@pytest.mark.parametrize("method", ["active", "chaos"])
@pytest.mark.parametrize("flag", [-1e6, -np.inf, -1e300, 0.0])
def test_a_sentinel_on_collapse_costs_no_accuracy(method, flag):
    result = solved(lambda R, S: np.where(R > S, R - S, flag), method)
    assert result.status == "ok"
    assert result.pf == pytest.approx(PF, rel=0.1)
    assert result.calls <= {"active": 150, "chaos": 650}[method]


@pytest.mark.parametrize(
    "g",
    [
        lambda R, S: np.where(R > 2 * S, np.inf, R - S),
        lambda R, S: np.where(R > S, 7 + np.log(R / S), -1e6),
        lambda R, S: np.where(R > S, R - S, R - S - 60),
        lambda R, S: (R / S) ** 20 - 1,
        lambda R, S: 1e-170 * (R - S),
    ],
    ids=["infinitely safe", "a jump before zero", "a drop", "orders of magnitude", "tiny"],
)
def test_active_learns_other_irregular_margins(g):
    result = solved(g, "active")
    assert result.status == "ok"
    assert result.pf == pytest.approx(PF, rel=0.1)
    assert result.calls <= 150


@pytest.mark.parametrize(("method", "calls"), [("active", 120), ("chaos", 400)])
@pytest.mark.parametrize(
    "g",
    [lambda R, S: np.where(R > S, 1.0, -1.0), lambda R, S: np.where(R > S, R - 0.6 * S, -1e6)],
    ids=["pass or fail", "an unforetold collapse"],
)
def test_a_jump_that_is_not_learnt_stays_in_the_interval(g, method, calls):
    result = solved(g, method, max_calls=calls)
    assert result.status != "ok"
    assert result.pf_lower <= PF <= result.pf_upper


def test_sentinels_are_told_from_margins():
    margins = np.random.default_rng(0).normal(3, 2, 30)
    assert not sentinels(margins).any()
    flagged = sentinels(np.append(margins, [-1e6, np.inf, -3e7]))
    assert np.flatnonzero(flagged).tolist() == [30, 31, 32]


def test_left_out_predictions_equal_those_of_refits():
    x = np.random.default_rng(0).normal(size=(15, 2))
    y, kernel = np.abs(x).sum(axis=1), ("Matérn 3/2", np.ones(2))
    whole = _conditioned(x, y, *kernel)
    for i, (mean, std) in enumerate(zip(*whole.left_out(y), strict=True)):
        rest = _conditioned(np.delete(x, i, 0), np.delete(y, i), *kernel)
        found = np.ravel(rest.predict(x[i : i + 1]))
        assert (mean, std) == pytest.approx(found * [1, np.sqrt(whole.variance / rest.variance)])
