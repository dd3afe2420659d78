from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, linalg

from probmodels.dynamics.cable_stayed import CableStayed, sag_modulus
from probmodels.dynamics.modal import GRID, modal_influence
from probmodels.errors import InputError

G = 9.80665
SMALL = {
    "spans": [40, 110, 50],
    "piers": [30],
    "deck": {"EI": 4e10, "EA": 1e11, "mass": 9000},
    "towers": {"above": 32, "below": 10, "EI": 2e11, "EA": 3e11, "mass": 20000},
    "stays": {
        "count": 2,
        "side": {"first": 18, "spacing": 18},
        "main": {"first": 22, "spacing": 22},
        "zone": [24, 30],
        "areas": [0.01, 0.02, 0.012, 0.025],
    },
    "damping": 0.01,
    "modes": 8,
}
LIMP = {"EI": 1e6, "EA": 1e15, "mass": 900, "held": "both"}
RIGID = {"EI": 1e17, "EA": 1e17}


def small(**changes):
    merged = {k: SMALL[k] | v if isinstance(v, dict) else v for k, v in changes.items()}
    return CableStayed(**SMALL | merged)


def under(bridge, x):
    return bridge.influence[0, round(x / bridge.length * GRID)]


def test_names_and_geometry_agree():
    model = small()
    names = [str(response) for response in model.build().responses]
    ends = dict(zip(names, np.transpose(list(model.geometry().values())).tolist(), strict=True))
    assert ends["A1-left"] == [22, 40, 24]
    assert ends["J2-left"] == [84, 40, 30]
    assert ends["A2-right"] == [186, 150, 30]
    assert ends["J1-right"] == [128, 150, 24]


def test_a_limp_deck_hangs_a_load_on_the_stay_above_it():
    # Weightless stays, since so light a deck would leave real ones too slack to be stiff.
    model = small(deck=LIMP, towers=RIGID, stays={"density": 0})
    stress = under(model.build(), 84)
    assert stress[3] == pytest.approx(1e-6 * np.hypot(44, 30) / 30 / (2 * 0.025), rel=1e-4)
    assert np.abs(np.delete(stress, 3)).max() < 1e-4 * stress[3]


def test_the_stays_carry_the_whole_of_a_load_between_them():
    model = small(
        deck=LIMP,
        towers=RIGID,
        stays={"count": 12, "areas": 0.002, "side": {"first": 3, "spacing": 3},
               "main": {"first": 6, "spacing": 4}},
    )  # fmt: skip
    ends = model.geometry()
    sine = np.sin(np.arctan2(ends["tower_z"], np.abs(ends["deck_x"] - ends["tower_x"])))
    bridge = model.build()
    for x in (79.3, 95, 108.1):
        assert 1e6 * under(bridge, x) @ (2 * 0.002 * sine) == pytest.approx(1, abs=1e-4)


def test_sag_modulus_is_the_slope_of_a_hanging_cable():
    def slack(stress):  # arc length beyond the chord, less the stretch
        slope = 7850 * G / stress
        arc = integrate.quad(lambda x: np.cosh(slope * x) - 1, -150, 150)[0]
        return arc - 300 * stress / 2e11

    tangent = 300 * 2e4 / (slack(3e8 - 1e4) - slack(3e8 + 1e4))
    assert tangent < 0.8 * 2e11
    assert sag_modulus(2e11, 7850, 300, 3e8) == pytest.approx(tangent, rel=1e-3)


def test_a_dead_stress_sizes_each_stay_for_its_share():
    lengths = np.hypot([18, 36, 22, 44], [24, 30, 24, 30])
    areas = 9000 * G * np.array([18, 11, 22, 22]) * lengths / [24, 30, 24, 30] / (2 * 400e6)
    sized = small(spans=[40, 110, 40], stays={"areas": None, "dead_stress_mpa": 400}).build()
    given = small(spans=[40, 110, 40], stays={"areas": areas}).build()
    np.testing.assert_allclose(sized.influence, given.influence, atol=1e-12)


def lumped(held):
    """SMALL again, as point masses a metre apart in global axes, with penalty constraints."""
    points = [(x, 0, "deck") for x in range(201)]
    points += [(x, z, "tower") for x in (40, 150) for z in range(-10, 33)]
    row = {point: 3 * i for i, point in enumerate(points)}
    k, m = np.zeros((3 * len(row), 3 * len(row))), np.zeros(3 * len(row))

    def join(a, b, axial, bending, per_metre):
        h = np.hypot(b[0] - a[0], b[1] - a[1])
        c, s = (b[0] - a[0]) / h, (b[1] - a[1]) / h
        # The stretch, and each end's turn from the chord.
        strain = np.zeros((3, len(m)))
        rows = [*range(row[a], row[a] + 3), *range(row[b], row[b] + 3)]
        chord = np.array([s, -c, 0, -s, c, 0]) / h
        local = np.array([[-c, -s, 0, c, s, 0], np.eye(6)[2] - chord, np.eye(6)[5] - chord])
        law = linalg.block_diag(axial, bending * np.array([[4, 2], [2, 4]])) / h
        k[np.ix_(rows, rows)] += local.T @ law @ local
        m[rows] += per_metre * h / 2 * np.array([1, 1, 0, 1, 1, 0])
        strain[:, rows] = local
        return strain[0] / h

    for a, b in pairwise(points):
        if a[2] == b[2] == "deck":
            join(a, b, 1e11, 4e10, 9000)
        elif a[0] == b[0]:
            join(a, b, 3e11, 2e11, 20000)
    stays = [
        (22, 40, 24, 0.01, 18), (4, 40, 30, 0.02, 11),
        (62, 40, 24, 0.012, 22), (84, 40, 30, 0.025, 22),
        (168, 150, 24, 0.01, 18), (186, 150, 30, 0.02, 16),
        (128, 150, 24, 0.012, 22), (106, 150, 30, 0.025, 22),
    ]  # fmt: skip
    stresses = []
    for x, tower, z, area, share in stays:
        dead = 9000 * G * share / np.sin(np.arctan2(z, abs(x - tower))) / (2 * area)
        modulus = 1 / (1 / 1.95e11 + (7850 * G * (x - tower)) ** 2 / (12 * dead**3))
        strain = join((x, 0, "deck"), (tower, z, "tower"), 2 * area * modulus, 0, 2 * area * 7850)
        stresses.append(1e-6 * modulus * strain)
    for x in held:
        rows = [row[x, 0, "deck"], row[x, 0, "tower"]]
        k[np.ix_(rows, rows)] += 1e15 * np.array([[1, -1], [-1, 1]])
    fixed = [row[x, 0, "deck"] + 1 for x in (0, 10, 40, 150, 180, 200)]
    fixed += [row[x, -10, "tower"] + i for x in (40, 150) for i in range(3)]
    free = np.delete(np.arange(len(m)), fixed)
    flexibility = np.zeros_like(k)
    flexibility[np.ix_(free, free)] = np.linalg.inv(k[np.ix_(free, free)])
    values, vectors = np.linalg.eigh(np.sqrt(np.outer(m, m)) * flexibility)
    values, vectors = values[:-9:-1], vectors[:, :-9:-1]
    shapes = flexibility @ (np.sqrt(m)[:, None] * vectors) / values
    rises, stresses = slice(1, 603, 3), np.array(stresses)
    influence = -flexibility[rises] @ stresses.T
    return values**-0.5 / (2 * np.pi), shapes[rises], stresses @ shapes, influence


@pytest.mark.parametrize(
    ("held", "towers"), [("none", []), ("left", [40]), ("right", [150]), ("both", [40, 150])]
)
def test_against_point_masses(held, towers):
    hertz, shapes, modal, influence = lumped(towers)
    bridge = small(deck={"held": held}).build()
    sign = np.sign((bridge.shapes[0, ::10] * shapes).sum(axis=0))
    np.testing.assert_allclose(bridge.frequencies_hz, hertz, rtol=1e-3)
    for found, expected, tolerance in (
        (bridge.influence[0, ::10], influence, 1e-5),
        (bridge.shapes[0, ::10] * sign, shapes, 1e-2),
        (bridge.modal * sign, modal, 1e-2),
    ):
        np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def test_many_modes_add_up_to_the_influence_lines():
    bridge = small(modes=70).build()
    carried = modal_influence(bridge.shapes, bridge.modal, bridge.omega)
    assert np.abs(carried - bridge.influence).max() < 0.01 * bridge.influence.max()


@pytest.mark.parametrize("seed", range(4))
def test_a_symmetric_bridge_has_mirrored_influence_lines(seed):
    rng = np.random.default_rng(seed)
    side, main, count = rng.uniform(40, 60), rng.uniform(90, 130), int(rng.integers(1, 7))
    fan = {"first": rng.uniform(5, 10), "spacing": rng.uniform(3, 6)}
    stays = {"count": count, "side": fan, "main": fan, "areas": rng.uniform(0.01, 0.02, count)}
    lines = small(spans=[side, main, side], stays=stays).build().influence[0]
    left, right = np.split(lines, 2, axis=1)
    np.testing.assert_allclose(left, right[::-1], atol=1e-6 * lines.max())


@pytest.mark.parametrize("gap", [1e-9, 1e-3, 0.03])
def test_an_anchor_beside_a_pier_is_like_one_on_it(gap):
    on, beside = small(piers=36).build(), small(piers=36 - gap).build()
    np.testing.assert_allclose(beside.frequencies_hz, on.frequencies_hz, rtol=2e-3)


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"spans": [40, 110]}, "spans"),
        ({"spans": [30, 110, 50]}, "stays.side"),
        ({"spans": [40, 80, 50]}, "stays.main"),
        ({"piers": 45}, "piers"),
        ({"stays": {"zone": [24, 40]}}, "stays.zone"),
        ({"stays": {"zone": [30, 24]}}, "stays.zone"),
        ({"stays": {"areas": None}}, "stays"),
        ({"stays": {"dead_stress_mpa": 400}}, "stays"),
        ({"stays": {"areas": [0.01] * 3}}, "stays.areas"),
        ({"stays": {"areas": 5000}}, "stays.areas"),
        ({"stays": {"areas": None, "dead_stress_mpa": 4e8}}, "stays.dead_stress_mpa"),
        ({"stays": {"modulus": 195000}}, "stays.modulus"),
        ({"deck": {"EI": 40}}, "deck"),
        ({"deck": {"held": "lft"}}, "deck.held"),
        ({"damping": 2}, "damping"),
    ],
)
def test_bad_input_names_its_place(changes, place):
    with pytest.raises(InputError) as caught:
        small(**changes).build()
    assert caught.value.place == place


def test_points_are_refused():
    with pytest.raises(InputError, match="follows its stays"):
        small().build([20])
