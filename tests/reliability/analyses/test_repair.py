import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import probmodels as pm
from probmodels.reliability.analyses.repair import _last_feasible
from probmodels.report.output import describe

# β = 5 − 0.04·t_eff − 0.005·t
PROBLEM = pm.Problem({"R": pm.Normal(mean=5, std=1)}, "R - 0.04*t_eff - 0.005*t")


def test_repairs_reset_and_slow_deterioration_but_not_the_load():
    repairs = [pm.Repair(year=50, restores=0, rate=0.5), pm.Repair(year=25, restores=0.8)]
    result = pm.solve(PROBLEM.replace(repairs=repairs), "form", years=[0, 40, 80])
    assert result.year.values.tolist() == [0, 25, 40, 50, 80]
    assert result.beta.values[0] == pytest.approx(
        5 - 0.04 * np.array([0, 25, 20, 30, 45]) - 0.005 * result.year.values
    )


def test_cumulative_risk_remembers_the_years_before_a_repair():
    result = pm.solve(PROBLEM.replace(repairs=[pm.Repair(year=40)]), years=[30, 60], seed=1).isel(
        method=0, year=-1
    )
    assert (result.beta.item(), result.beta_cumulative.item()) == pytest.approx(
        (3.9, 3.2), abs=0.03
    )


@pytest.mark.parametrize("method", ["jc", "auto"])
@pytest.mark.parametrize(
    ("repair", "horizon", "year"),
    [({}, 70, 44), ({"restores": 0, "rate": 0.2}, 100, 21)],  # 0.045·y ≤ 2.01; 0.032·y + 1.3 ≤ 2.01
)
def test_latest_year(method, repair, horizon, year):
    result = pm.latest_repair(
        PROBLEM, method, years=[0, horizon], target_beta=2.997, seed=1, **repair
    )
    assert result.latest_repair_year == pytest.approx(year, abs=1)
    assert result.beta.min() >= 2.997 > result.beta_unrepaired.min()
    assert describe(result).verdict.startswith("Repair by year")


def test_the_cautious_year_is_the_last_whose_lower_limit_keeps_the_target():
    # So few samples that β's interval is several years wide.
    options = {"target_beta": 2.5, "seed": 1, "max_calls": 400_000, "first_passage": False}
    result = pm.latest_repair(PROBLEM, "mcs", years=[0, 70], **options)
    sure = result.latest_repair_year_lower.item()
    assert sure < result.latest_repair_year.item()

    def lowest(year):
        repaired = PROBLEM.replace(repairs=pm.Repair(year=year))
        return pm.solve(repaired, "mcs", years=range(71), **options).beta_lower.min()

    assert lowest(sure) >= 2.5 > lowest(sure + 1)


@given(st.integers(0, 30), st.integers(0, 90), st.floats(0, 1), st.floats(-1, 20))
def test_the_search_finds_what_trying_every_year_does(first, span, peak, height):
    def margin(year):
        return height - abs(year - first - peak * span)

    feasible = [year for year in range(first, first + span + 1) if margin(year) >= 0]
    assert _last_feasible(margin, first, first + span) == max(feasible, default=None)


@pytest.mark.parametrize(
    ("horizon", "status"), [(40, "not needed"), (100, "no single repair is enough")]
)
def test_when_there_is_no_such_year(horizon, status):
    result = pm.latest_repair(PROBLEM, "jc", years=[0, horizon], target_beta=3)
    assert result.latest_repair_status == status
    assert np.isnan(result.latest_repair_year)


def test_a_repair_that_could_change_nothing_is_refused():
    with pytest.raises(pm.InputError, match="write t_eff for t"):
        PROBLEM.replace(limit_state="R - t", repairs=[pm.Repair(year=5)])


def test_the_reference_method_searches():
    # fosm's β = 5 − 0.04·t_eff is far from that of the lognormal, which form finds exactly.
    load = pm.LogNormal(log_mean=0, log_std=0.5)
    problem = pm.Problem({"S": load}, "7 - 0.1*t_eff - S")
    result = pm.latest_repair(problem, ["fosm", "form"], years=[0, 40], target_beta=3)
    assert result.latest_repair_year == np.floor((7 - np.exp(1.5)) / 0.1)


def test_a_repair_can_be_overdue():
    result = pm.latest_repair(PROBLEM, "jc", years=[50, 70], target_beta=3)
    assert result.latest_repair_status == "overdue"
    assert describe(result).verdict.startswith("A repair is overdue")


def test_a_dip_that_is_past_does_not_stop_the_search():
    problem = PROBLEM.replace(
        repairs=pm.Repair(year=50), evidence=pm.Inequality(holds="R", year=60)
    )
    result = pm.latest_repair(problem, years=[0, 100], target_beta=3, target_cov=0.2, seed=1)
    assert result.latest_repair_year == pytest.approx(4 / 0.045, abs=3)


def test_a_search_needs_years_to_search():
    with pytest.raises(pm.InputError, match="no year to search"):
        pm.latest_repair(PROBLEM, years=[70], target_beta=3)


def test_a_year_with_no_first_failure_is_bounded_among_sparse_years():
    problem = pm.Problem(
        {"R": pm.Normal(mean=5, std=1)}, "R - 0.02*t_eff", repairs=pm.Repair(year=30)
    )
    result = pm.solve(problem, years=[10, 50], target_beta="JCSS-normal-moderate", seed=1)
    assert result.service_life_status.item() == "beyond the horizon"
