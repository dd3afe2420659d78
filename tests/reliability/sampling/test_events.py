"""Each sample's events, where they can be counted by hand."""

import numpy as np
import pytest

import probmodels as pm
from probmodels.reliability.core.timeline import build_timeline
from probmodels.reliability.sampling.events import evaluate

X = pm.Normal(mean=0, std=1)
YEARS = np.array([1.0, 20, 49, 50, 51, 80, 100])
FIRST = np.arange(1.0, 111)  # the year in which each sample first fails


def outcome(problem, values, years=YEARS, crude=True):
    timeline = build_timeline(problem, years, 50.0)
    return evaluate(problem, timeline, values, np.random.default_rng(1), crude)


@pytest.mark.parametrize("survived", [0, 20, 30])
@pytest.mark.parametrize("lasts", [np.inf, 3])
def test_a_window_holds_the_first_failures_of_just_its_years(survived, lasts):
    margin = "X - 0.5 - t" if lasts == np.inf else "abs(t - X - 1) - 1.5"
    evidence = [pm.Survival(year=survived)] * bool(survived)
    found = outcome(pm.Problem({"X": X}, margin, evidence=evidence), {"X": FIRST})
    assert found.active.tolist() == list(range(100))
    first, year = FIRST[:100], YEARS[:, None]
    possible = first > survived
    failing = (first <= year) & (year < first + lasts)
    assert np.array_equal(found.survived, possible)
    assert np.array_equal(found.event[0], possible & failing)
    assert np.array_equal(found.rest[0], possible & ~failing)
    for measure, length in enumerate([np.inf, 1, 50], 1):
        within = (year - length < first) & (first <= year)
        assert np.array_equal(found.event[measure], possible & within)
        assert np.array_equal(found.rest[measure], possible & (first > year))


@pytest.mark.parametrize("crude", [True, False])
def test_independent_periods_fail_as_a_geometric_series(crude):
    problem = pm.Problem({"Q": pm.Normal(mean=0, std=1, renews=2)}, "0.8416 - Q")  # pf = 0.2
    values = {"Q": np.random.default_rng(2).normal(size=20_000)}
    found = outcome(problem, values, np.array([2.0, 3, 4, 8]), crude)
    assert found.event[1].sum(axis=1) / 20_000 == pytest.approx(
        1 - 0.8 ** np.array([1, 2, 2, 4]), abs=0.025
    )


def test_a_margin_of_zero_fails_and_so_does_one_that_is_undefined():
    with np.errstate(invalid="ignore"):
        found = outcome(pm.Problem({"X": X}, "sqrt(X)"), {"X": np.array([1.0, 0, -1])})
    assert found.active.tolist() == [1, 2]
    assert found.undefined.tolist() == [False, True]
    assert found.error is not None


def test_a_failure_is_shared_by_the_cut_sets_that_it_completes():
    margins = {name: name.upper() for name in "abc"}
    problem = pm.Problem(dict.fromkeys("ABC", X), margins, system=[["a", "b"], ["c"]])
    signs = np.array([[-1.0, -1, 1], [-1, 1, -1], [-1, -1, -1]])
    found = outcome(problem, dict(zip("ABC", signs.T, strict=True)))
    shares = np.array([[0.5, 0.5, 0], [0, 0, 1], [1 / 3] * 3])
    assert found.attribution[:, 0] == pytest.approx(shares.T)


def test_a_failure_when_new_belongs_to_the_first_window():
    years = np.r_[0, YEARS]
    found = outcome(pm.Problem({"X": X}, "X - t"), {"X": np.array([-1.0])}, years)
    assert years[found.event[2, :, 0] == 1].tolist() == [0, 1]
    assert years[found.event[3, :, 0] == 1].tolist() == [0, 1, 20, 49, 50]
