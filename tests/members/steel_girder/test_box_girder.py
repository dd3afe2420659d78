import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import probmodels as pm
from probmodels.deterioration import steel
from probmodels.members.steel_girder.box_section import BoxSection

SECTION = {
    "depth_mm": 400,
    "top_flange": {"width_mm": 600, "thickness_mm": 20},
    "bottom_flange": {"width_mm": 400, "thickness_mm": 30},
    "webs": {"thickness_mm": 12},
    "stiffeners": [
        {"on": "bottom_flange", "count": 2, "height_mm": 60, "thickness_mm": 10},
        {"on": "top_flange", "count": 1, "height_mm": 40, "thickness_mm": 10},
        {"on": "webs", "count": 4, "height_mm": 50, "thickness_mm": 8},
    ],
}


def girder(**changes):
    inputs = {
        "section": SECTION,
        "steel": {"yield_strength_mpa": 370},
        "corrosion": {"outside": {"category": "C5", "coating_life_years": 10}},
        "loads": {"permanent_knm": 1000, "traffic_knm": 0},
    }
    return pm.BoxGirder(**inputs | changes)


def at_medians(member, name, age):
    problem = member.problem()
    values = problem.joint.from_standard(np.zeros((1, problem.joint.dimension)))
    return problem.evaluate(problem.derived[name], values, age).item()


@pytest.mark.parametrize(("deck", "out", "inside"), [(0, 0, 0), (1, 2, 0.5)])
def test_section_against_a_drawing_in_pixels(deck, out, inside):
    y = np.arange(0.125, 400, 0.25)

    def band(low, high):
        return (low < y) & (y < high)

    width = 400 * band(out, 30 - inside) + 400 * band(380 + inside, 400 - deck)
    width = width + 200 * band(380 + out, 400 - deck) + 2 * (12 - out - inside) * band(30, 380)
    width = width + (10 - 2 * inside) * (2 * band(30, 90) + band(340, 380))
    for level in (100, 170, 240, 310):
        width = width + 100 * band(level - 4 + inside, level + 4 - inside)
    centroid = np.average(y, weights=width)
    inertia = 0.25 * width @ (y - centroid) ** 2
    expected = 0.25 * width.sum(), inertia, inertia / max(centroid - out, 400 - deck - centroid)
    assert BoxSection(**SECTION).properties(deck, out, inside) == pytest.approx(expected, rel=1e-5)


@given(st.floats(0, 60), st.floats(0, 60), st.floats(0, 60))
def test_corrosion_never_adds_steel(deck, out, inside):
    section = BoxSection(**SECTION)
    for now, new in zip(section.properties(deck, out, inside), section.properties(), strict=True):
        assert 0 <= now <= new * 1.02  # thinning the heavier flange can gain a little modulus


def test_iso_9224_table():
    t = np.array([10, 20, 50, 100])
    assert steel.corrosion_depth_mm(t, 1000, 0.523) == pytest.approx(
        [3.334, 4.791, 7.737, 11.117], abs=1e-3
    )


def test_a_category_waits_for_the_coating_and_is_linear_after_20_years():
    assert at_medians(girder(), "outside_loss_mm", 10) == 0
    assert at_medians(girder(), "outside_loss_mm", 30) == pytest.approx(0.2 * 4.791, rel=1e-3)
    assert at_medians(girder(), "outside_loss_mm", 70) == pytest.approx(
        0.2 * 4.791 * (1 + 0.523 * 2), rel=1e-3
    )


def test_modulus_loss_and_its_switch():
    plain = girder(steel={"yield_strength_mpa": 370, "modulus_loss": False})
    loss = at_medians(plain, "area_loss", 80)
    assert loss > 0.05
    for age, ratio in ((0, 1), (80, 1 - 151.006 / 191.618 * loss)):
        assert at_medians(girder(), "resistance", age) == pytest.approx(
            ratio * at_medians(plain, "resistance", age)
        )


def test_beta_against_the_lognormal_closed_form():
    result = pm.solve(girder().problem(), ["form", "auto"], years=[0, 60], seed=1)
    spread = np.sqrt(np.log1p(np.array([0.064, 0.02, 0.15]) ** 2).sum())
    exact = [np.log(at_medians(girder(), "resistance", age) / 1000) / spread for age in (0, 60)]
    assert result.beta.values == pytest.approx(np.tile(exact, (2, 1)), abs=0.03)


def test_any_input_may_be_a_distribution():
    bars = [SECTION["stiffeners"][0] | {"height_mm": stats.norm(60, 2)}]
    section = SECTION | {"depth_mm": {"dist": "normal", "mean": 400, "std": 20}, "stiffeners": bars}
    result = pm.solve(girder(section=section).problem(), "form", years=[0])
    alpha = result.alpha[0, 0]
    assert alpha.sel(variable="section.depth_mm") > 0.2
    assert 0 < abs(alpha.sel(variable="section.stiffeners.1.height_mm")) < 0.02


def test_heavy_loss_is_called_extrapolation():
    member = girder(corrosion={"outside": {"category": "CX"}})
    assert "Extrapolated" in member.remarks(member.problem(), np.arange(101.0))[0]
    assert not member.remarks(member.problem(), np.arange(5.0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"section": SECTION | {"depth_mm": 4}}, "section.depth_mm leaves no room"),
        (
            {"section": SECTION | {"webs": {"thickness": 1}}},
            "section.webs.thickness .* 'thickness_mm'",
        ),
        ({"section": SECTION | {"stiffeners": [{"on": "web"}]}}, r"stiffeners\[1\].on .* 'webs'"),
        ({"corrosion": {"inside": {}}}, "corrosion.inside needs one rate"),
        ({"steel": {"yield_strength_mpa": stats.norm(-1, 1)}}, "yield_strength_mpa has a median"),
        ({"steel": {"yield_strength_mpa": {"dist": "normal", "mean": 1}}}, "_mpa.std is missing"),
    ],
)
def test_bad_inputs(change, message):
    with pytest.raises(pm.InputError, match=message):
        girder(**change)


def test_the_second_model_factor_scales_the_resistance_and_adds_its_scatter():
    def first_order(**factors):
        found = pm.moments(girder(factors=factors).problem(), "resistance", [50], samples=2)
        mean = found.resistance_mean_first_order.item()
        return mean, found.resistance_std_first_order.item() / mean

    mean, cov = first_order()
    expected = 0.8 * mean, np.hypot(cov, 0.1)
    assert first_order(K_P2=pm.LogNormal(mean=0.8, cov=0.1)) == pytest.approx(expected, rel=1e-5)


def test_a_repair_gives_back_the_steel_and_leaves_the_traffic_grown():
    loads = {"permanent_knm": 1000, "traffic_knm": 500, "traffic_growth": 0.01}
    problem = girder(loads=loads).problem(repairs=[pm.Repair(year=50)])
    assert pm.moments(problem, "load_effect", [55]).load_effect_mean.item() == pytest.approx(1775)
    assert pm.moments(problem, "area_loss", [55]).area_loss_mean.item() == 0


def test_resistance_by_hand():
    grade = {"yield_strength_mpa": 300, "plasticity_factor": 1.05, "stability_factor": 0.8}
    member = girder(
        section=plates(500, 20, 12),
        steel=grade | {"reference_modulus_gpa": 206},
        factors={"K_M": 1.1, "K_A": 0.9, "K_P": pm.Normal(mean=0.7, std=0.1)},
    )
    modulus = (500 * 1000**3 - 476 * 960**3) / 6000
    assert at_medians(member, "resistance", 0) == pytest.approx(
        1.1 * 0.9 * 0.7 * 1.05 * 0.8 * 300e-6 * modulus * 191.618 / 206
    )


def plates(width, flange, web, *stiffeners):
    sizes = {"width_mm": width, "thickness_mm": flange}
    return {
        "depth_mm": 1000,
        "top_flange": sizes,
        "bottom_flange": sizes,
        "webs": {"thickness_mm": web},
        "stiffeners": [
            {"on": "top_flange", "count": 5, "height_mm": height, "thickness_mm": height / 10}
            for height in stiffeners
        ],
    }


def said(**changes):
    member = girder(**{"corrosion": {}} | changes)
    return " ".join(member.remarks(member.problem(), np.arange(0.0, 101, 10)))


def grade(**keys):
    return {"steel": {"yield_strength_mpa": 370} | keys}


STEADY = {"first_year_um": 50, "exponent": 1}  # 1 mm in 20 years
RUSTING = {"corrosion": {"outside": STEADY}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"section": plates(3000, 20, 12)}, "From year 0 the top flange or the webs are slender"),
        ({"section": plates(300, 12, 4)}, "From year 0 the top flange or the webs are slender"),
        (
            {"section": plates(620, 20, 20), "corrosion": {"deck": STEADY}},
            "From year 50 the top flange or the webs",
        ),
        ({"section": plates(700, 20, 12)} | grade(plasticity_factor=1.1), "too slender to yield"),
        ({"section": plates(3000, 20, 12, 100)}, "year 0 the stiffeners on the top flange"),
        ({"section": plates(500, 40, 9)} | RUSTING, "From year 100 a plate may have lost half"),
        (RUSTING | grade(yield_strength_mpa=235), "fitted to Q370qD"),
        (
            {"corrosion": {"deck": {"first_year_um": 50, "coating_life_years": 15}}},
            "from year 40 corrosion.deck keeps slowing",
        ),
    ],
)
def test_a_broken_assumption_is_named(changes, words):
    assert words in said(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        grade(plasticity_factor=1.1),
        grade(yield_strength_mpa=235),
        {"section": plates(3000, 20, 12, 300)},
        {"section": plates(3000, 20, 12)} | grade(effective_width=True),
        {"section": plates(3000, 20, 12)} | grade(stability_factor=0.25),
        {"corrosion": {"outside": {"category": "C3"}}},
        {"corrosion": {"outside": {"first_year_um": 50, "linear_after_years": 20}}},
    ],
)
def test_a_girder_within_the_assumptions_gets_no_remark(changes):
    assert not said(**changes)


def test_effective_widths_reduce_a_slender_box_and_leave_a_stocky_one():
    def kept(section):
        whole, effective = (
            at_medians(girder(section=section, **grade(effective_width=on)), "resistance", 50)
            for on in (False, True)
        )
        return effective / whole

    assert kept(SECTION) == 1
    slender = plates(3000, 20, 12)
    assert kept(slender) < 0.4
    share = BoxSection(**slender).effective_modulus_mm3(370, 0, 0, 0)
    assert f"leave {share / BoxSection(**slender).properties().modulus_mm3:.0%}" in said(
        section=slender
    )


def test_remarks_reach_a_result_in_python():
    problem = girder(section=plates(3000, 20, 12)).problem()
    for each in (problem, problem.replace(repairs=[pm.Repair(year=5)])):
        assert "buckle locally" in pm.solve(each, "form", years=[10]).attrs["remarks"]
    other = problem.replace(variables={"X": pm.Normal(mean=3, std=1)}, limit_state="X", derived={})
    assert "remarks" not in pm.solve(other, "form").attrs


def test_a_given_rate_turns_linear_when_asked():
    member = girder(
        corrosion={"deck": {"first_year_um": 100, "exponent": 0.5, "linear_after_years": 16}}
    )
    assert at_medians(member, "deck_loss_mm", 48) == pytest.approx(0.4 + 32 * 0.05 / 4)


def test_a_given_thin_deck_and_weak_web_stiffeners_are_remarked_on():
    assert "year 100 a plate may" in said(section=plates(200, 9, 12), corrosion={"deck": STEADY})
    weak = [{"on": "webs", "count": 3, "height_mm": 40, "thickness_mm": 5}]
    assert "stiffeners on the webs" in said(section=plates(500, 20, 5) | {"stiffeners": weak})


def test_a_given_category_and_the_default_factors_are_their_sources():
    means = [factor.mean for factor in girder().inputs().values()]
    assert means == pytest.approx([1.004 * 1.030, 1, 1], abs=5e-4)  # K_M = K₀·K_f
    for category, loss in {"C2": 0.025, "C3": 0.05, "C4": 0.08, "C5": 0.2}.items():
        member = girder(corrosion={"inside": {"category": category}})
        assert at_medians(member, "inside_loss_mm", 1) == pytest.approx(loss)
