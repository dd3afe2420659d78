import numpy as np
import pytest
from scipy import special

import probmodels as pm
from probmodels.probability.history import Reading, Repair
from probmodels.probability.mesh import Mesh
from studies.benchmarks.problems import benchmarks, hard_cases

CASES = benchmarks() | hard_cases()
RS = {"R": pm.Normal(mean=10, std=1), "S": pm.Normal(mean=5, std=1)}


def solved(problem, **options):
    return pm.solve(problem, "chaos", seed=1, **options).isel(method=0)


@pytest.mark.parametrize("name", ["RP8", "RP28", "four-branch"])
def test_smooth_problems_take_few_calls(name):
    result = solved(CASES[name].problem())
    assert result.status == "ok"
    assert result.beta == pytest.approx(-special.ndtri(CASES[name].pf), abs=0.04)
    assert result.calls < 650


@pytest.mark.parametrize("name", ["RP57", "misleading slope", "wavy"])
def test_kinks_and_hidden_regions_are_doubted(name):
    result = solved(CASES[name].problem(), target_cov=0.1)
    assert result.status.item().startswith(("unsure", "not converged"))


def test_the_interval_holds_the_error_of_the_surrogate():
    result = solved(CASES["RP57"].problem())
    assert result.beta_lower < -special.ndtri(CASES["RP57"].pf) < result.beta_upper
    assert result.beta_upper - result.beta_lower > 2 * result.surrogate_error > 0.1


@pytest.mark.parametrize("limit", [30, 170, 10_000])
def test_calls_are_those_of_the_true_function(limit):
    sizes = []

    def g(r, s):
        sizes.append(len(r))
        return r - s

    result = solved(pm.Problem({"r": RS["R"], "s": RS["S"]}, g), max_calls=limit)
    assert result.calls == sum(sizes) <= limit
    assert result.status.item().startswith("ok" if limit > 100 else "not converged")


def test_first_passage_with_a_repair_matches_quadrature():
    variables = RS | {"S": pm.Normal(mean=5, std=1, renews=1)}
    problem = pm.Problem(variables, "R - 0.2*t_eff - S", repairs=[Repair(year=3)])
    result = solved(problem, years=[2, 6])
    z, weights = special.roots_hermitenorm(60)
    survival = special.ndtr(5 + z - 0.2 * np.array([1, 2, 3, 1, 2, 3])[:, None]).prod(axis=0)
    exact = special.ndtri(survival @ weights / weights.sum())
    assert result.beta_cumulative[-1] == pytest.approx(exact, abs=0.05)


def test_evidence_matches_the_conjugate_normal():
    result = solved(pm.Problem(RS, "R - S", evidence=[Reading(measured="R", value=9, std=1)]))
    assert result.beta == pytest.approx(4.5 / np.sqrt(1.5), abs=0.04)


def test_a_parallel_system_matches_its_product():
    result = solved(pm.Problem(RS, {"a": "R - 8", "b": "7 - S"}, system="parallel"))
    assert result.pf == pytest.approx(special.ndtr(-2) ** 2, rel=0.15)


def test_a_mesh_is_refused():
    result = solved(pm.Problem(RS, "R - S - x/10", mesh=Mesh(length=10, elements=4)))
    assert result.status == "unsupported: chaos cannot handle a mesh; use auto or mcs."
