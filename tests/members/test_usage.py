import numpy as np
import pytest

from probmodels.deterioration import pavement
from probmodels.members.usage import Pavement, Traffic


@pytest.mark.parametrize(
    ("law", "yearly"), [("linear", lambda k: 1 + 0.03 * k), ("compound", lambda k: 1.03**k)]
)
def test_growth_against_adding_up_the_years(law, yearly):
    assert Traffic(growth=0.03, growth_law=law).cumulative_years(40) == pytest.approx(
        yearly(np.arange(40)).sum()
    )


def test_a_decaying_road_against_small_steps():
    road, flow = Pavement(initial_iri=1.38, axles_per_year=5e6), Traffic(growth=0.03)
    expected, age, step = np.zeros(5), 0.0, 0.002
    for t in np.arange(0, 40, step):
        if pavement.iri_after(age, 1.38, 5e6) >= pavement.LIMITS_IRI[-1]:
            age = 0.0
        grade = np.searchsorted(pavement.LIMITS_IRI, pavement.iri_after(age, 1.38, 5e6))
        expected[grade] += flow.cumulative_years(t + step) - flow.cumulative_years(t)
        age += step
    assert list(road.split(flow.cumulative_years, 40.0).values()) == pytest.approx(
        expected, abs=0.03
    )
