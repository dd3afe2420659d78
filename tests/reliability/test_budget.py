import numpy as np
import pytest
from scipy import stats

import probmodels as pm
from probmodels.report.output import describe

R = pm.Normal(mean=10, std=2)
LOADING = pm.NumericalError("loading", "load", std=0.1, dof=3, step=1)
HALF = stats.t.ppf(0.975, 3) * 0.1  # of the load; β = (10 − load)/2 moves by half of it


def margin(*errors, g="R - load", **more):
    return pm.Problem({"R": R, "load": 5.0}, g, errors=errors, **more)


@pm.method("exact")
def exact(run):
    found = run.blank()
    found.record(0, beta=float(run.margin(np.zeros(1), 0)[0]) / 2)
    return found


@pytest.mark.parametrize("method", ["form", "sorm", "jc", "fosm", exact])
def test_a_method_that_does_not_sample_gets_students_interval(method):
    one = pm.solve(margin(LOADING), method).squeeze()
    assert [one.beta_lower, one.beta_upper] == pytest.approx(2.5 + np.array([-HALF, HALF]) / 2)
    assert one.pf_upper == pytest.approx(stats.norm.sf(2.5 - HALF / 2))
    assert one.error_share.sel(error_source="loading") == 1
    assert "no sampling has checked" in pm.summary(one)


@pytest.mark.parametrize("method", ["auto", "mcs", "is", "subset", "chaos", "active"])
def test_a_sampling_methods_own_error_is_added(method):
    plain, one = (pm.solve(p, method, seed=1).squeeze() for p in (margin(), margin(LOADING)))
    loading = one.beta_error.sel(error_source="loading").item()
    assert one.beta == plain.beta and one.calls > plain.calls
    assert loading == pytest.approx(HALF / 2, rel=0.15)
    assert one.beta - one.beta_lower == pytest.approx(
        np.hypot(plain.beta - plain.beta_lower, loading)
    )
    assert one.error_share.sum() == pytest.approx(1)
    assert ("surrogate" in one.error_source) == (method in ("chaos", "active"))


def test_sources_add_in_squares_and_the_report_lists_them():
    errors = [pm.NumericalError(s, "load", std) for s, std in (("loading", 0.3), ("mesh", 0.4))]
    result = pm.solve(margin(*errors), "form")
    assert result.beta_upper.item() == pytest.approx(2.5 + 1.95996 * 0.5 / 2, abs=1e-4)
    (table,) = (s.table for s in describe(result).sections if s.heading == "Error budget")
    assert table.rows == [["loading", "± 0.29", "36%"], ["mesh", "± 0.39", "64%"]]


def test_a_large_error_is_followed_on_both_sides():
    problem = margin(pm.NumericalError("loading", "load", 0.25), g="R - exp(load - 4)")
    one = pm.solve(problem, "form").squeeze()
    limits = (10 - np.exp(1 + np.array([0.49, -0.49]))) / 2
    assert [one.beta_lower, one.beta_upper] == pytest.approx(limits, abs=1e-3)


def test_the_life_and_every_measure_hold_the_error():
    seen = pm.Inequality(holds="R - 2", year=0)
    problem = margin(LOADING, g="R - load - t / 10", evidence=[seen])
    one = pm.solve(problem, years=range(0, 31, 5), target_beta=1.5, seed=1).squeeze()
    for name in ("service_life", "service_life_prior"):
        assert (one[f"{name}_upper"] - one[f"{name}_lower"]) / 2 == pytest.approx(
            10 * HALF, rel=0.15
        )
    assert (one.beta_cumulative_upper - one.beta_cumulative > 0.4 * HALF).all()


def test_a_shared_error_neither_checks_a_method_nor_excuses_it():
    problem = margin(pm.NumericalError("loading", "load", 1.0), g="R**3 / 25 - load")
    result = pm.solve(problem, ["fosm", "subset"], seed=1)
    assert result.reference_method == "subset"
    assert result["sampled"].values.tolist() == [False, True]
    assert result.disagrees.values.tolist() == [True, False]


def test_the_slopes_stay_within_max_calls():
    problem = margin(pm.NumericalError("loading", "load", 1.0))
    assert pm.solve(problem, "mcs", max_calls=40_000, target_cov=1e-3, seed=1).calls <= 40_000


def test_an_error_whose_effect_is_not_found_makes_the_answer_unsure():
    @pm.method("once")
    def once(run):
        return exact.estimate(run) if run.problem.constants["load"] == 5 else run.blank()

    assert pm.solve(margin(LOADING), once).status.item().startswith("unsure")


@pytest.mark.parametrize("least", [0.0, 0.2])
def test_an_error_is_refined_to_the_target_or_its_limit(least):
    state = {"std": 0.5}

    def errors():
        def refine(std):
            state["std"] = max(std, least)

        return [pm.NumericalError("loading", "load", state["std"], refine=refine)]

    problem = pm.Problem({"R": R}, "R - load - t / 10", constants={"load": 5}, errors=errors)
    result = pm.solve(problem, "form", years=range(41), target_beta=1.5, target_cov=0.1)
    wanted = 0.1 * 2 * stats.norm.sf(1.5) / stats.norm.pdf(1.5)
    assert state["std"] == pytest.approx(max(wanted, least), rel=1e-3)
    assert ("CoV of 0.19, above" in pm.summary(result)) == bool(least)


def test_bad_errors_are_refused():
    with pytest.raises(pm.InputError, match=r"errors\[1\].constant"):
        margin(pm.NumericalError("loading", "R", 0.1))
    with pytest.raises(pm.InputError, match="give a NumericalError"):
        margin(0.1)
    for bad in ({"source": "sampling"}, {"std": -1}, {"std": np.nan}, {"dof": 0}):
        with pytest.raises(pm.InputError, match=next(iter(bad))):
            pm.NumericalError(**{"source": "loading", "constant": "load", "std": 1} | bad)


@pytest.mark.parametrize(
    ("std", "life", "beta"),
    [
        (0.02, "20.0 years (95%: 19.6 to 20.4)", "2.50 (95%: 2.48 to 2.52), pf = 6.2e-03"),
        (0.33, "20 years (95%: 13 to 27)", "2.5 (95%: 2.1 to 2.9), pf = 6e-03"),
    ],
)
def test_the_verdict_has_only_the_digits_that_the_interval_supports(std, life, beta):
    problem = margin(pm.NumericalError("loading", "load", std), g="R - load - t / 10")
    words = pm.summary(pm.solve(problem, "form", years=range(0, 31, 10), target_beta=1.5))
    assert life in words and beta in words
