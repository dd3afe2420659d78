"""A user's own member: what is derived from its class, and what is refused."""

import math

import numpy as np
import pytest
from scipy import special

import probmodels as pm


class Rod(pm.Member):
    strength: pm.Positive = pm.Normal(mean=10, std=1)
    force: pm.Positive = pm.Normal(mean=5, std=1)
    UNITS = {"R": "kN", "S": "kN"}
    LIMIT_STATE = "R - S"

    def quantities(self, given, scope):
        return {"R": self.strength, "S": self.force}


def rod(**changes):
    return type("Rod", (Rod,), {"__module__": __name__} | changes)


def giving(resistance):
    return {"quantities": lambda self, given, scope: {"R": resistance(self), "S": self.force}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"UNITS": {"R": "kN", "S": ""}}, "UNITS.S has no unit"),
        ({"UNITS": {"R": "kN", "S": "N"}}, "subtracts N from kN"),
        ({"UNITS": {"R": "kN", "S": "kN", "A": "mm2"}}, "does not give A"),
        ({"UNITS": {"R": "kN"}, "LIMIT_STATE": "R - 5"}, "gives S, which has no unit"),
        ({"LIMIT_STATE": {"pull": "R - T"}}, "LIMIT_STATE.pull uses 'T'"),
        ({"SYSTEM": "serial"}, "SYSTEM is 'serial'"),
        (giving(lambda rod: np.sqrt(-rod.strength)), "gives NaN for R"),
        (giving(lambda rod: None), "gives R as object"),
        (giving(lambda rod: np.ones(7)), "gives R the shape"),
        (giving(lambda rod: math.sqrt(rod.strength)), "raised TypeError"),
        (giving(lambda rod: np.min([rod.strength, 2 * rod.strength])), "mixes samples"),
    ],
)
def test_a_badly_declared_member_is_refused(changes, message):
    with pytest.raises(pm.InputError, match=f"Rod.*{message}"):
        rod(**changes)().problem()


def test_a_member_that_never_reads_the_repaired_age_refuses_repairs():
    with pytest.raises(pm.InputError, match="would change nothing"):
        Rod().problem(repairs=[pm.Repair(year=5)])


def test_a_load_that_enters_only_in_a_far_tail_is_still_seen():
    force, reading = pm.Normal(mean=5, std=1, renews=1), pm.Reading(measured="R", value=9, std=1)
    assert Rod(force=force).problem(evidence=[reading]).derived["R"].inputs == ("strength", "t")
    weakened = rod(**giving(lambda rod: np.where(rod.force > 50, 0, rod.strength)))
    with pytest.raises(pm.InputError, match="force, which renews"):
        weakened(force=force).problem(evidence=[reading])


@pytest.mark.parametrize("system", ["series", "parallel"])
def test_limit_states_over_different_inputs_form_a_system(system):
    problem = rod(LIMIT_STATE={"weak": "R - 8", "heavy": "7.5 - S"}, SYSTEM=system)().problem()
    a, b = special.ndtr([-2, -2.5])
    result = pm.solve(problem, years=[0], seed=1, target_cov=0.02)
    assert result.pf.item() == pytest.approx(
        a * b if system == "parallel" else a + b - a * b, rel=0.07
    )
    with pytest.raises(pm.InputError, match="force has no value"):
        problem.g({"strength": 10})
