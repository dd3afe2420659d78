import numpy as np
import pytest

import probmodels as pm
from probmodels.deterioration import concrete

SECTION = {
    "effective_depth_mm": 1200,
    "flange_width_mm": 1500,
    "flange_thickness_mm": 100,
    "web_width_mm": 200,
}
INSPECTION = {
    "year": 30,
    "cube_strength_mpa": pm.LogNormal(mean=43.68, std=10.5),
    "corrosion_depth_mm": pm.LogNormal(mean=0.4, std=0.1),
}


def girder(**changes):
    inputs = {
        "section": SECTION,
        "bars": {
            "count": 8,
            "diameter_mm": 32,
            "yield_strength_mpa": pm.LogNormal(mean=388, std=27),
        },
        "concrete": {"cube_strength_mpa": pm.LogNormal(mean=32, std=5.44)},
        "inspection": INSPECTION,
        "loads": {"permanent_knm": 800, "traffic_knm": 700},
    }
    return pm.RCGirder(**inputs | changes)


def paths(member, name, years):
    problem = member.problem()
    values, _ = problem.joint.sample(500, np.random.default_rng(0))
    return problem.evaluate(problem.derived[name], values, years)


def test_sampled_moments_follow_the_laws():
    problem = girder().problem()
    cube = pm.moments(problem, "cube_strength_mpa", [30, 50], samples=200_000)
    assert cube.cube_strength_mpa_mean.values == pytest.approx([43.68, 41.62], rel=0.003)
    assert cube.cube_strength_mpa_std.values == pytest.approx([10.5, 13.82], rel=0.01)
    depth = pm.moments(problem, "corrosion_depth_mm", [60], samples=200_000)
    assert depth.corrosion_depth_mm_mean.item() == pytest.approx(0.4 * np.exp(0.36), rel=0.003)
    assert depth.corrosion_depth_mm_std.item() == pytest.approx(0.175, rel=0.01)


def test_first_order_and_sampled_resistance_agree():
    found = pm.moments(girder(bond={"law": "none"}).problem(), "resistance", [40])
    assert found.resistance_mean.item() == pytest.approx(
        found.resistance_mean_first_order.item(), rel=0.01
    )
    assert found.resistance_std.item() == pytest.approx(
        found.resistance_std_first_order.item(), rel=0.03
    )


def test_rust_earns_no_credit_and_the_loss_stays_a_share():
    years = np.arange(0, 400, 5.0)
    steady = {"cube_strength_mpa": 32, "ageing": False}
    assert (np.diff(paths(girder(concrete=steady), "resistance", years), axis=0) <= 1e-9).all()
    loss = paths(girder(), "area_loss", years)
    assert (loss.min(), loss.max()) == (0, 1)
    printed = paths(girder(concrete=steady, bond={"law": "printed"}), "resistance", [0, 20])
    assert printed[1].mean() > printed[0].mean()


def test_corrosion_waits_for_carbonation():
    start = (20 / (1.5 * (24.48 / 23**0.5 - 2.74))) ** 2
    carbonation = {"cover_mm": 20, "characteristic_strength_mpa": 23}
    member = girder(inspection=None, carbonation=carbonation, corrosion={"rate_mm_per_year": 0.01})
    assert paths(member, "corrosion_depth_mm", [start - 1, start + 10])[:, 0] == pytest.approx(
        [0, 0.1]
    )
    assert concrete.area_loss(0.1, 32) == pytest.approx(4 * 0.1 / 32 - 4 * 0.01 / 32**2)


def test_one_source_of_corrosion_is_needed():
    with pytest.raises(pm.InputError, match="corrosion needs one source"):
        girder(inspection=None)


def test_the_example_ends_in_a_life_and_says_where_it_extrapolates(root):
    result = pm.run(root / "studies" / "rc-girder.toml")
    assert (result.status == "ok").all()
    assert 30 < result.service_life_prior.item() <= result.service_life_upper.item() < 90
    assert "Extrapolated: after year 50" in result.attrs["remarks"]


@pytest.mark.parametrize(
    "depth", [pm.Uniform(lower=0.5, upper=1.5), pm.LogNormal(mean=1, std=0.5, upper=1.5)]
)
def test_an_inspected_depth_keeps_its_distribution(depth):
    member = girder(inspection=INSPECTION | {"corrosion_depth_mm": depth})
    seen, later = paths(member, "corrosion_depth_mm", [30, 60])
    assert seen.max() <= 1.5
    assert later.mean() == pytest.approx(depth.mean * np.exp(0.36), rel=0.04)


def test_no_repair_comes_before_an_inspected_depth():
    with pytest.raises(pm.InputError, match="before the inspection in year 30"):
        girder().problem(repairs=[pm.Repair(year=20)])
    result = pm.latest_repair(girder().problem(), "fosm", years=[25, 35], target_beta=3)
    assert result.attrs["earliest_repair_year"] == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inspection": INSPECTION | {"year": 1995}}, "inspection.year .* not a calendar year"),
        ({"concrete": {"cube_strength_mpa": 32e6}}, "concrete.cube_strength_mpa is 3.2e"),
    ],
)
def test_a_date_or_pascals_are_refused(change, message):
    with pytest.raises(pm.InputError, match=message):
        girder(**change)


def test_a_reading_that_can_update_nothing_is_noted():
    member = girder(inspection=None, corrosion={"rate_mm_per_year": 0.01})
    readings = [
        pm.Reading(measured="corrosion_depth_mm", value=0.4, std=0.1, year=30),
        pm.Reading(measured="cube_strength_mpa", value=40, std=5, year=30),
    ]
    problem = member.problem(evidence=readings)
    note = pm.solve(problem, "mcs", years=[30], first_passage=False, max_calls=4000, seed=1).note
    assert "corrosion_depth_mm read 0.4 ± 0.1 in year 30 changes nothing" in note.item()
    assert "cube_strength_mpa" not in note.item()
