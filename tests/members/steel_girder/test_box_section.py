import numpy as np
import pytest

from probmodels.members.steel_girder.box_section import BoxSection


def box(*stiffeners, webs=2):
    return BoxSection(
        depth_mm=2000,
        top_flange={"width_mm": 3000, "thickness_mm": 14},
        bottom_flange={"width_mm": 2400, "thickness_mm": 16},
        webs={"thickness_mm": 8, "count": webs},
        stiffeners=[
            {"on": on, "count": count, "height_mm": 150, "thickness_mm": 8}
            for on, count in stiffeners
        ],
    )


def rho(ratio, factor, constant):
    slenderness = ratio / (28.4 * np.sqrt(235 / 355 * factor))
    assert slenderness > (0.748 if factor < 1 else 0.673)
    return (slenderness - constant) / slenderness**2


def test_effective_modulus_against_a_drawing_in_pixels():
    """Three webs, with 1, 2 and 0.5 mm lost from the deck, the outside and the inside."""
    y = np.arange(0.005, 2000, 0.01)

    def band(low, high):
        return (low < y) & (y < high)

    bar = 150 * rho(150 / 7, 0.43, 0.188)
    cells = 1188 * sum(rho(1188 / n / 12.5, 4, 0.22) for n in (2, 3))  # 1 and 2 stiffeners
    width = (cells + 24) * band(1986.5, 1999) + 600 * rho(300 / 11, 0.43, 0.188) * band(1988, 1999)
    width = width + 2400 * band(2, 15.5) + 18 * band(16, 1986) + 21 * band(1986 - bar, 1986)
    levels = 16 + 1970 / 3 * np.arange(4)
    width = width + 450 * sum(band(level - 3.5, level + 3.5) for level in levels[1:3])
    axis = np.average(y, weights=width)
    assert levels[1] < axis < levels[2]
    width = width - 3 * (150 - bar) * band(levels[2] - 3.5, levels[2] + 3.5)
    for number, thickness in ((2, 5.5), (1, 7)):
        psi = (levels[2] - axis) / (levels[3] - axis)
        kept = 1970 / 3 * rho(1970 / 3 / thickness, 8.2 / (1.05 + psi), 0.055 * (3 + psi))
        upper = 2 / (5 - psi) * kept
        width = width - number * thickness * band(levels[2] + kept - upper, levels[3] - upper)
    psi = (levels[1] - axis) / (levels[2] - axis)
    kept = (levels[2] - axis) * min(
        rho(1970 / 3 / 5.5, 7.81 - 6.29 * psi + 9.78 * psi**2, 0.055 * (3 + psi)), 1
    )
    width = width - 11 * band(axis + 0.6 * kept, levels[2] - 0.4 * kept)
    axis = np.average(y, weights=width)
    expected = 0.01 * width @ (y - axis) ** 2 / (1999 - axis)
    found = box(("top_flange", 3), ("webs", 2), webs=3).effective_modulus_mm3(355, 1, 2, 0.5)
    assert found == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(("on", "width", "plate"), [("top_flange", 2384, 11), ("webs", 1970, 5)])
def test_a_stiffeners_euler_length_by_hand(on, width, plate):
    sheet, bar = width / 4 * plate, 150 * 6
    inertia = (sheet * plate**2 + bar * 150**2) / 12 + sheet * bar / (sheet + bar) * (
        75 + plate / 2
    ) ** 2
    assert box((on, 3)).stiffener_span_mm(on, 355, 2, 1) == pytest.approx(
        np.pi * np.sqrt(210_000 * inertia / (sheet + bar) / 355)
    )
