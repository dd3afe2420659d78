import numpy as np
import pytest

import probmodels as pm
from probmodels.reliability.core.timeline import build_timeline, checked_years


def timeline(years, period=None, renews=None, **history):
    problem = pm.Problem({"X": pm.Normal(mean=5, std=1, renews=renews)}, "X - t_eff", **history)
    return build_timeline(problem, np.array(years, float), period)


def test_the_steps_hold_every_year_renewal_repair_and_windows_start():
    found = timeline([2, 5.25], 3.0, 2.5, repairs=[pm.Repair(year=y) for y in (0.5, 3.5, 9)])
    assert found.years.tolist() == [2, 3.5, 5.25]
    assert found.steps.tolist() == [0.5, 1, 2, 2.25, 2.5, 3, 3.5, 4, 4.25, 5, 5.25]
    assert found.steps[found.rows].tolist() == found.years.tolist()
    assert found.windows == {"cumulative": np.inf, "annual": 1, "reference": 3}


def test_the_latest_survival_counts_even_beyond_the_years():
    found = timeline([1, 2], evidence=[pm.Survival(year=y) for y in (4.5, 1)])
    assert found.steps.tolist() == [1, 2, 3, 4, 4.5]
    assert found.survived == 4.5
    assert timeline([0, 2, 3], evidence=pm.Survival(year=2)).past.tolist() == [True, True, False]
    assert not timeline([0, 2]).past.any()


def test_a_period_holds_its_end_in_spite_of_rounding():
    found = timeline([0, 2.1], renews=0.3)  # 2.1 / 0.3 is just over 7
    periods = dict(zip(found.steps.tolist(), found.period_of(0.3).tolist(), strict=True))
    assert [periods[age] for age in (0, 0.3, 0.6, 1, 2.1)] == [0, 0, 1, 3, 6]


def test_earlier_steps_are_split_by_whether_they_share_the_period():
    found = timeline([5], renews=3).history
    earlier = {key: [list(range(*ends)) for ends in zip(*found[key], strict=True)] for key in found}
    assert earlier == {(3,): [[], [0], [0, 1], [], [3]], (): [[], [], [], [0, 1, 2], [0, 1, 2]]}


@pytest.mark.parametrize("years", [[], [3, 2], [2, 2]])
def test_years_must_rise(years):
    with pytest.raises(pm.InputError, match="rising order"):
        checked_years(years)


def test_a_users_function_visits_the_ages_between_only_where_they_matter():
    problem = pm.Problem({"X": pm.Normal(mean=5, std=1)}, lambda X, t_eff: X - t_eff)
    years = np.array([0.0, 4])
    assert build_timeline(problem, years, None).steps.tolist() == [0, 4]
    repaired = problem.replace(repairs=pm.Repair(year=2))
    assert build_timeline(repaired, years, None).steps.tolist() == [0, 1, 2, 3, 4]
