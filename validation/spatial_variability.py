"""Yang, Peng and Zhang, *Random Field Parameter Estimation for Service Bridge Components and
Comparative Analysis on Estimation Methods*."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import probmodels as pm
from validation import fluctuation
from validation.figures import PRINTED, Plot
from validation.provenance import by_product, shared
from validation.row import Row, Status

BEAMS = {  # f_c; cover; failure load; test moment; then each theory's moment and error in %
    "P1": (25.6, 35, 264.0, 668.8, {"SVF": (625.2, 6.52), "ACF": (608.3, 9.05)}),
    "P2": (20.4, 34, 284.1, 719.7, {"SVF": (669.2, 7.01), "ACF": (644.5, 10.45)}),
    "P3": (22.2, 35, 291.0, 737.2, {"SVF": (692.8, 6.02), "ACF": (665.1, 9.78)}),
}
WEAKEST = {"P1": (8, 9), "P2": (7,), "P3": (10,)}  # of 16 elements, in the paper's theory
BROKE_M = {"P1": (3.95, 4.2), "P2": (3.25, 3.55), "P3": (4.65, 4.9)}
THETAS = {"SVF": (2.242, 2.467, 0.211), "ACF": (1.336, 1.398, 0.197)}  # cover, f_c, pits
AGE, ELEMENT_M = 36, 0.5
SPAN_M = 3 * BEAMS["P1"][3] / BEAMS["P1"][2]  # not printed; P1's moment is P·L/3
MEAN_ERROR = 6.52  # in %, of the paper's theory with SVF against the tests
SAMPLES = 8000  # The mean capacity is then within about 0.8 kN·m.


def rows() -> list[Row]:
    return [*fluctuation.rows(), *_arithmetic(), *_bending_zone(), *_capacities()]


def beam(name: str, method: str, **derived: str) -> pm.Problem:
    """A beam as it was tested. What the paper does not print is marked as assumed."""
    strength, cover = BEAMS[name][:2]
    of_cover, of_strength, of_pits = THETAS[method]

    def field(mean: float, cov: float, theta: float) -> pm.Field:
        return pm.Field(pm.LogNormal(mean=mean, cov=cov), theta=theta)

    pits = field(6.574, 1.994 / 6.574, of_pits)
    bars = [
        {
            "count": n,
            "diameter_mm": d,
            "yield_strength_mpa": f,
            "height_mm": h,
            "pitting_factor": pits,
        }
        for n, d, f, h in ((8, 24, 252.1, 24), (4, 22, 293.4, 59))  # heights assumed
    ]
    return pm.CorrodedBeam(
        beam={"length_m": 8, "span_m": SPAN_M, "elements": 16, "loading": "third-points"},
        section={
            "depth_mm": 660,
            "flange_width_mm": 1050,
            "web_width_mm": 300,
            "flange_thickness_mm": 100,  # assumed
        },
        bars=bars,
        concrete={  # CoVs assumed
            "cover_mm": field(cover, 0.1, of_cover),
            "prism_strength_mpa": field(strength, 0.12, of_strength),
        },
        chlorides={  # all but θ assumed
            "surface_kg_m3": field(3.5, 0.5, 2.7),
            "threshold_kg_m3": field(0.9, 0.2, 3.5),
            "diffusion_mm2_per_year": field(63, 0.45, of_strength),
        },
        # The CoV is assumed. The yield strengths are those of the corroded bars.
        corrosion={"current_ua_cm2": field(2.586, 0.2, of_strength), "yield_loss": False},
        factors={"K_P": 1},
        loads={"permanent_knm": 0, "traffic_knm": 0},
    ).problem(derived=derived)


@shared
def capacity(name: str, method: str) -> xr.Dataset:
    """The midspan moment that fails the beam."""
    return pm.moments(beam(name, method), "resistance", [AGE], samples=SAMPLES).isel({"year": 0})


def _arithmetic() -> Iterator[Row]:
    errors: dict[str, list[float]] = {"SVF": [], "ACF": []}
    for name, (_, _, load, test, theories) in BEAMS.items():
        status: Status = "fitted" if name == "P1" else "predicted"
        note = f"The span is not printed; P1's moment, as P·L/3, gives {SPAN_M:.1f} m."
        yield Row(f"Table 6: test moment of {name}", test, load * SPAN_M / 3, status, 0.05, note)
        for method, (moment, error) in theories.items():
            errors[method].append(error)
            quantity = f"Table 6: error of the printed {method} moment of {name}, %"
            # The moment's last digit is worth 0.007 of a point.
            yield Row(quantity, error, 100 * (1 - moment / test), "reproduced", 0.005 + 0.007)
    svf, acf = (round(float(np.mean(values)), 2) for values in errors.values())
    yield Row("Mean error of the printed SVF moments, %", MEAN_ERROR, svf, "reproduced", 0.005)
    quantity = "Fall of the printed mean error from ACF to SVF, %"
    yield Row(quantity, 33.19, 100 * (1 - svf / acf), "reproduced", 0.01)


@by_product
def _bending_zone() -> Iterator[Row]:
    """On a mesh, `moments` gives the least over the elements, which picks out each end."""
    for end, printed, sign in (("First", 6, 1), ("Last", 11, -1)):
        position = f"where(resistance < 1.000001 * element_moment_knm, {sign} * x, 99)"
        found = pm.moments(beam("P1", "SVF", end=position), "end", [0], samples=2)
        element = sign * found.end_mean.item() / ELEMENT_M + 0.5
        yield Row(f"{end} element in pure bending", printed, element, "predicted", 0.01)


@by_product
def _capacities() -> Iterator[Row]:
    tested = (
        f"Ours is the mean capacity with SVF's θ, and the tolerance the {MEAN_ERROR}% that the paper "
        "claims for its theory. The chlorides, the bars' layout and the CoVs are not printed; ours "
        "are assumed, and none is fitted. The printed inputs make P1 the strongest beam, and it "
        "tested the weakest."
    )
    errors: dict[str, list[float]] = {"SVF": [], "ACF": []}
    for name, (_, _, _, test, theories) in BEAMS.items():
        ours = capacity(name, "SVF")
        mean, noise = ours.resistance_mean.item(), 4 * ours.resistance_mean_error.item()
        status: Status = "predicted" if name == "P1" else "differs"
        within = MEAN_ERROR / 100 * test
        yield Row(f"Table 6: load test of {name}", test, mean, status, within, tested, noise)
        for method, (moment, _) in theories.items():
            ours = capacity(name, method)
            errors[method].append(100 * (1 - ours.resistance_mean.item() / test))
            note = "It is one random draw, whose seed and inputs are not printed."
            yield Row(
                f"Table 6: theory with {method}, {name}", moment, None, "uncheckable", note=note
            )
        weakest = " or ".join(map(str, WEAKEST[name]))
        yield Row(f"Weakest element of {name}", weakest, None, "uncheckable", note=note)
    svf, acf = (float(np.mean(values)) for values in errors.values())
    note = (
        f"From our mean capacities, whose σ is {capacity('P1', 'SVF').resistance_std:.0f} kN·m. That "
        "is far more than the gap between the methods, so three draws cannot rank them. The "
        "tolerance is four standard errors of our simulation."
    )
    within = 100 * noise / test
    yield Row("Mean error with SVF, %", MEAN_ERROR, svf, "differs", within, note, within)
    quantity, within = "Fall of the mean error from ACF to SVF, %", 100 * np.sqrt(2) * within / acf
    yield Row(quantity, 33.19, 100 * (1 - svf / acf), "differs", within, note, within)


def _draw_capacities(axes: Axes) -> None:
    for colour, method, shift in (("C0", "SVF", -0.13), ("C1", "ACF", 0.13)):
        at = np.arange(len(BEAMS)) + shift
        mean, low, high = (
            np.array([capacity(name, method)[f"resistance_{key}"] for name in BEAMS])
            for key in ("mean", "q05", "q95")
        )
        label = f"{method}, ours"
        axes.errorbar(
            at, mean, [mean - low, high - mean], fmt="s", c=colour, capsize=4, label=label
        )
        printed = [values[4][method][0] for values in BEAMS.values()]
        axes.plot(at + shift / 2, printed, color=colour, label=f"{method}, printed", **PRINTED)
    axes.plot([values[3] for values in BEAMS.values()], "kx", label="Test")
    axes.set_xticks(range(len(BEAMS)), list(BEAMS))
    axes.legend(ncols=3, fontsize="small", loc="lower center")
    axes.set(xlabel="Beam", ylabel="Capacity, kN·m", ylim=(420, 780))


def _draw_elements(*panels: Axes) -> None:
    middles = (np.arange(6, 12) - 0.5) * ELEMENT_M
    alone = {
        f"e{i}": f"where(abs(x - {x}) < 0.1, element_moment_knm, 1e9)"
        for i, x in enumerate(middles)
    }
    for axes, (name, (_, _, _, test, theories)) in zip(panels, BEAMS.items(), strict=True):
        problem = beam(name, "SVF", **alone)
        found: Any = xr.merge([pm.moments(problem, key, [AGE], samples=2000) for key in alone])
        mean, low, high = (
            [found[f"{key}_{part}"].item() for key in alone] for part in ("mean", "q05", "q95")
        )
        axes.fill_between(middles, low, high, color="#d6e6f4")
        axes.plot(middles, mean, label="An element, ours")
        axes.axhline(capacity(name, "SVF").resistance_mean, linestyle="--", label="The beam, ours")
        axes.plot(BROKE_M[name], [test, test], "k", linewidth=3, label="Test, where it broke")
        at = (np.mean(WEAKEST[name]) - 0.5) * ELEMENT_M
        axes.plot(at, theories["SVF"][0], color="k", label="Printed weakest", **PRINTED)
        axes.legend(fontsize="small", loc="lower center")
        axes.set(title=name, xlabel="Along the beam, m", ylabel="Moment, kN·m", ylim=(450, 790))


FIGURES = [
    *fluctuation.FIGURES,
    Plot(
        "tests",
        "Table 6: the tests against theory. Ours is the mean, with the 5% and 95% quantiles; each "
        "printed theory value is one random draw.",
        _draw_capacities,
    ),
    Plot(
        "elements",
        "Figure 9: the elements in pure bending, with SVF's θ. The band holds 90% of an element's "
        "moments, and the beam's mean lies lower since its weakest element decides.",
        _draw_elements,
        panels=3,
    ),
]
