import numpy as np
import pytest

import probmodels as pm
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


def test_a_grades_road_is_the_middle_of_its_band():
    roads = Pavement(shares=[0.2] * 5, limits_iri=[2, 3, 5, 6, 9]).roads()
    assert list(roads.values()) == pytest.approx([1.5, 2.5, 4, 5.5, 7.5])


def test_the_user_chooses_the_grades_roads():
    (a,), (d,) = (Pavement(iso_class=letter).roads().values() for letter in "AD")
    decaying = Pavement(initial_iri=1, grade_roads="iso")
    assert list(decaying.roads().values()) == pytest.approx(a * 2.0 ** np.arange(5))
    assert decaying.kept_at("poor").roads() == {"poor": d}
    mixed = Pavement(shares=[0.2] * 5, grade_roads=[1, "A", 5, "D", 20])
    assert list(mixed.roads().values()) == [1, a, 5, d, 20]


@pytest.mark.parametrize("roads", ["ISO 8608", ["A", "B"], list("EDCBA"), list("ABCDZ"), 3])
def test_bad_grade_roads_are_refused(roads):
    with pytest.raises(pm.InputError, match="grade_roads"):
        Pavement(grade="good", grade_roads=roads)


def test_lasting_shares_are_those_of_a_cycle():
    road = Pavement(initial_iri=1 / 1.04, limits_iri=np.exp([0.1, 0.3, 0.6, 0.8, 1]).tolist())
    assert list(road.lasting_shares().values()) == pytest.approx([0.1, 0.2, 0.3, 0.2, 0.2])
