import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import probmodels as pm
from probmodels.probability.history import checked_repairs, effective_age


def test_an_earlier_repairs_rate_holds_until_the_next():
    repairs = [
        pm.Repair(year=30, restores=0.25, rate=2),
        pm.Repair(year=10, restores=0.6, rate=0.4),
    ]
    # 10 → 4, then 4 + 0.4·20 = 12 → 9. A repair comes just after its year.
    ages = effective_age(np.array([5.0, 10, 15, 30, 31]), repairs)
    assert ages == pytest.approx([5, 10, 6, 12, 11])


@given(
    st.lists(st.tuples(st.integers(0, 39), st.floats(0, 1), st.floats(0, 3)), max_size=5),
    st.sampled_from([1, 2]),
)
def test_the_effective_age_on_any_clock_against_a_count_year_by_year(plan, power):
    age, pace, counted = 0.0, 1.0, []
    for year in range(40):
        counted.append(age)
        for when, restores, rate in plan:
            if when == year:
                age, pace = age * (1 - restores), rate
        age += pace * ((year + 1) ** power - year**power)
    repairs = [pm.Repair(year=y, restores=share, rate=rate) for y, share, rate in plan]
    assert effective_age(np.arange(40.0), repairs, lambda t: t**power) == pytest.approx(counted)


def test_repairs_are_sorted_and_none_precedes_the_inspection():
    early, late = pm.Repair(year=20), pm.Repair(year=35)
    assert checked_repairs([late, early], 20) == (early, late)
    with pytest.raises(pm.InputError, match="before the inspection in year 21"):
        checked_repairs([late, early], 21)


@pytest.mark.parametrize(
    ("kind", "keys", "place"),
    [
        (pm.Repair, {"year": 5, "restores": 1.2}, "restores"),
        (pm.Repair, {"year": 5, "rate": -0.1}, "rate"),
        (pm.Repair, {"year": -1}, "year"),
        (pm.Survival, {"year": 2024}, "calendar year"),
        (pm.Reading, {"measured": "a", "value": 1, "std": 0}, "std"),
    ],
)
def test_impossible_values_are_refused(kind, keys, place):
    with pytest.raises(pm.InputError, match=place):
        kind(**keys)
