"""Zhong, Huang, Wang, Lin, Liu and Peng (2026), *Flexural Reliability Analysis of In-Service Steel
Box Girders under Corrosion Effects*, doi:10.12677/hjce.2026.155141."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import optimize, special

import probmodels as pm
from validation.figures import PRINTED, Plot
from validation.provenance import by_product, shared
from validation.row import Row, Status

YEARS = [0, 20, 40, 60, 80, 100, 120]
TABLE_4 = [6.854, 6.361, 5.972, 5.348, 5.036, 4.892, 4.586]
TABLE_5 = {  # α of K_A, K_M, K_P and S
    20: (0.104, 0.333, 0.855, 0.384),
    40: (0.104, 0.331, 0.850, 0.397),
    60: (0.103, 0.329, 0.846, 0.406),
    80: (0.102, 0.328, 0.840, 0.418),
    100: (0.102, 0.326, 0.837, 0.427),
    120: (0.101, 0.325, 0.834, 0.435),
}
TABLE_6 = [  # η in %; the test, then each model with its error in %; moments in kN·m
    (3.5, 46.5, 46.1, -0.9, 46.8, 0.6),
    (7.2, 44.3, 43.2, -2.5, 44.5, 0.5),
    (11.8, 41.6, 39.8, -4.3, 41.9, 0.7),
    (16.5, 38.5, 36.0, -6.5, 38.7, 0.5),
    (20.1, 35.2, 32.4, -8.0, 35.4, 0.6),
]
SOUND_MOMENT = 48.2
FACTORS = {"K_A": (1.0, 0.02), "K_M": (1.034, 0.064), "K_P": (1.0, 0.15), "K_P2": (0.8747, 0.0053)}
CERTAIN = dict.fromkeys(FACTORS, 1)
# The plates are printed. The depth, the widths and the counts are assumed.
SECTION = {
    "depth_mm": 4000,
    "top_flange": {"width_mm": 7000, "thickness_mm": 36},
    "bottom_flange": {"width_mm": 5000, "thickness_mm": 36},
    "webs": {"thickness_mm": 16},
    "stiffeners": [
        {"on": "webs", "count": 4, "height_mm": 200, "thickness_mm": 20},
        {"on": "bottom_flange", "count": 8, "height_mm": 240, "thickness_mm": 22},
    ],
}
LOAD_COV = 0.15  # assumed
CLAIMED_ERROR = 0.01  # of the coupled model against the tests, in the paper's section 6.2


def rows() -> list[Row]:
    return [*_factors(), *_indices(), *_sensitivities(), *_tests(), *_arithmetic()]


def girder(
    factors: dict[str, Any],
    load: Any,
    corrosion: tuple[float, float] = (0, 1),
    section: dict[str, Any] = SECTION,
    **steel: Any,
) -> pm.Problem:
    """The paper's model, in which every face loses A·tⁿ µm and no plate buckles."""
    face = {"first_year_um": corrosion[0], "exponent": corrosion[1]}
    return pm.BoxGirder(
        section=section,
        steel={"yield_strength_mpa": 370, "effective_width": False} | steel,
        corrosion=dict.fromkeys(("deck", "outside", "inside"), face),
        loads={"permanent_knm": load, "traffic_knm": 0},
        factors=factors,
    ).problem()


def _distributed(family: Any, **changes: tuple[float, float] | None) -> dict[str, Any]:
    moments = FACTORS | changes
    return {name: family(mean=m[0], cov=m[1]) if m else 1 for name, m in moments.items()}


def _first_order(problem: pm.Problem, name: str, years: Any = (0,)) -> tuple[Any, Any]:
    found = pm.moments(problem, name, years, samples=2)
    return found[f"{name}_mean_first_order"].values, found[f"{name}_std_first_order"].values


def _nominal(name: str, years: Any = (0,), **inputs: Any) -> Any:
    """A quantity with every factor at 1. The load is there since a problem needs a variable."""
    return _first_order(girder(CERTAIN, pm.Normal(mean=1, std=0.1), **inputs), name, years)[0]


def _resistance_factor(**changes: tuple[float, float] | None) -> tuple[float, float]:
    """The mean and σ of K_R: the girder's resistance over its nominal one."""
    moments = _first_order(girder(_distributed(pm.Normal, **changes), 0), "resistance")
    mean, std = np.ravel(moments) / _nominal("resistance")
    return mean, std


@by_product
def _factors() -> Iterator[Row]:
    parts = {"K_0": pm.Normal(mean=1.004, cov=0.023), "K_f": pm.Normal(mean=1.03, cov=0.06)}
    (mean,), (std,) = _first_order(pm.Problem(parts, "K", derived={"K": "K_0 * K_f"}), "K")
    yield Row("Table 1: mean of K_M", 1.034, mean, "reproduced", 5e-4)
    yield Row("Table 1: CoV of K_M", 0.064, std / mean, "reproduced", 5e-4)
    note = (
        "Table 2's headings are shifted. We read its last two numbers as the mean and CoV of a "
        "factor for the corrosion model, whose data are not printed."
    )
    for what, printed in zip(("mean", "CoV"), FACTORS["K_P2"], strict=True):
        yield Row(f"Table 2: {what} of K_P2", printed, None, "uncheckable", note=note)

    mean, std = _resistance_factor(K_M=(mean, std / mean), K_P2=None)
    note = "Eq. 18 multiplies the means of K_M, K_A and K_P alone."
    yield Row("Table 3: mean of K_R", 1.1406, mean, "differs", 5e-5, note)
    yield Row("Table 3: CoV of K_R", 0.1644, std / mean, "reproduced", 5e-5)
    yield Row("Table 3: σ of K_R", 0.1875, std, "differs", 5e-5, note)
    note = (
        "The printed mean is 1.304 × 0.8747: it holds K_P2, and has two digits of 1.034 swapped. "
        "The mean identifies that reading, and the σ follows from it."
    )
    yield Row(
        "Table 3: mean of K_R, with K_P2", 1.1406, _resistance_factor()[0], "differs", 5e-5, note
    )
    mean, std = _resistance_factor(K_M=(1.304, 0.064))
    yield Row("Table 3: mean of K_R, with K_P2 and 1.304", 1.1406, mean, "fitted", 5e-5, note)
    yield Row("Table 3: σ of K_R, with K_P2 and 1.304", 0.1875, std, "predicted", 5e-5, note)


def _solved(inputs: Any, years: Any, family: Any = pm.LogNormal) -> Any:
    load, *corrosion = inputs
    problem = girder(_distributed(family), pm.Normal(mean=load, cov=LOAD_COV), tuple(corrosion))
    return pm.solve(problem, "jc", years=years).beta.values[0]


@shared
def _identified() -> Any:
    """The mean load in kN·m, and A in µm and n, that come nearest to Table 4."""
    fit = optimize.least_squares(
        lambda logs: _solved(np.exp(logs), YEARS) - TABLE_4,
        np.log([7e4, 100, 0.7]),
        diff_step=1e-3,
        xtol=1e-6,
    )
    return np.exp(fit.x)


@by_product
def _indices() -> Iterator[Row]:
    # Independent errors of σ give second differences of √6·σ.
    roughness = 1.96 * np.sqrt(np.mean(np.diff(TABLE_4, 2) ** 2) / 6)
    load, rate, power = inputs = _identified()
    note = (
        "The box's size, the loads and the corrosion are not printed. We assume a box 4 m deep, "
        f"lognormal factors with K_P2, and a normal load of CoV {LOAD_COV}. The seven values then "
        f"give a mean load of {load / 1000:.0f} MN·m and a loss of {rate:.0f}·t^{power:.2f} µm from "
        "every face. No smooth law meets the printed digits, so the tolerance is 1.96 times the "
        "table's own roughness, from its second differences."
    )
    for year, printed, ours in zip(YEARS, TABLE_4, _solved(inputs, YEARS), strict=True):
        yield Row(f"Table 4: β in year {year}", printed, ours, "fitted", roughness, note, 0.002)
    unloaded = girder(CERTAIN | {"K_P": pm.Normal(mean=1, cov=0.15)}, 0)
    note = "Ours is the β with no load at all: the stated normal K_P cannot give the printed value."
    ours = pm.solve(unloaded, "jc", years=[0]).beta.item()
    yield Row("β in year 0, with a normal K_P", TABLE_4[0], ours, "differs", 5e-4, note)


def _alphas(load_std: float, years: Any = (0,)) -> Any:
    """|α| of K_A, K_M, K_P and S by year, at the means, for the girder of Table 4."""
    load, *corrosion = _identified()
    factors = _distributed(pm.Normal, K_P=(1, 0.1644), K_P2=None)
    problem = girder(factors, pm.Normal(mean=load, std=load_std), tuple(corrosion))
    alpha = pm.solve(problem, "fosm", years=years).alpha.isel({"method": 0})
    names = ["factors.K_A", "factors.K_M", "factors.K_P", "loads.permanent_knm"]
    return np.abs(alpha.sel({"variable": names}).transpose("year", "variable").values)


@shared
def _load_std(year: int) -> float:
    """The σ of the load that gives the year's α of S. α/√(1 − α²) is proportional to it."""
    trial = 1e4
    ours, printed = np.tan(np.arcsin([_alphas(trial, [year])[0, 3], TABLE_5[year][3]]))
    return float(trial * printed / ours)


@by_product
def _sensitivities() -> Iterator[Row]:
    note = (
        "The table follows from the gradient at the means, not at the design point, with K_R's CoV "
        "of 0.1644 in place of K_P's, and a σ of the load fitted to each year's α of S. The other "
        "three then keep the ratios of their CoVs in every year, so only year 20's K_A and K_M "
        "count as agreement. The tolerance is the rounding of this α and of the fitted one."
    )
    exceptions: dict[tuple[int, str], tuple[Status, str]] = {
        (20, "K_A"): ("predicted", note),
        (20, "K_M"): ("predicted", note),
        (80, "K_P"): ("differs", "The squares of this year's printed α sum to 0.998, not 1."),
    }
    for year, printed in TABLE_5.items():
        (found,) = _alphas(_load_std(year), [year])
        for name, theirs, ours in zip(("K_A", "K_M", "K_P", "S"), printed, found, strict=True):
            status, why = exceptions.get((year, name), ("fitted", note))
            yield Row(f"Table 5: α of {name} in year {year}", theirs, ours, status, 0.001, why)
    ours = _alphas(_load_std(20), [120])[0, 3]
    note = "With year 20's load throughout. Table 4 needs about twice the corrosion of Table 5."
    quantity = "Table 5: α of S in year 120, by Table 4's corrosion"
    yield Row(quantity, TABLE_5[120][3], ours, "differs", 0.001, note, 0.001)


def _specimen(thickness: float) -> dict[str, Any]:
    flange = {"width_mm": 150, "thickness_mm": thickness}
    section = {"depth_mm": 250, "top_flange": flange, "bottom_flange": flange}
    return {"section": section | {"webs": {"thickness_mm": thickness}}, "yield_strength_mpa": 314}


@shared
def _thickness() -> float:
    """Of all four plates of a specimen, in mm, from the sound one's moment."""
    return float(
        optimize.brentq(
            lambda t: _nominal("resistance", **_specimen(t))[0] - SOUND_MOMENT, 2, 4, xtol=1e-6
        )
    )


def _moments(percents: Any, **steel: Any) -> Any:
    """A specimen's resistance once it has lost each share of its area."""
    inputs = _specimen(_thickness()) | {"corrosion": (10, 1)} | steel
    ages = np.linspace(0, 50, 11)
    return _nominal(
        "resistance",
        np.interp(percents, 100 * _nominal("area_loss", ages, **inputs), ages),
        **inputs,
    )


@by_product
def _tests() -> Iterator[Row]:
    percents = [0, *(line[0] for line in TABLE_6)]
    (sound, *geometric), (_, *coupled) = _moments(percents, modulus_loss=False), _moments(percents)
    note = f"The plates are not printed. This moment gives {_thickness():.2f} mm for all four."
    yield Row("Table 6: both models at η = 0", SOUND_MOMENT, sound, "fitted", 0.05, note)
    note = "Eq. 7 starts at 191.618 GPa, so the printed E₀ takes 7% from a sound specimen."
    (ours,) = _moments([0], reference_modulus_gpa=206)
    quantity = "Table 6: coupled model at η = 0, with E₀ = 206 GPa"
    yield Row(quantity, SOUND_MOMENT, ours, "differs", 0.05, note)
    thin = (
        "Evenly thinned plates lose about η of their moment; the paper does not say how it lost "
        "more. The tolerance is the rounding of this moment, of the sound one and of η."
    )
    above = (
        "λ_E is below 1, so the coupled model must lie below the geometric one, yet is printed "
        "above it. Ours has E₀ = 191.618 GPa."
    )
    safe = "The tolerance is the 1% that the paper claims. The coupled model errs on the safe side."
    for line, plain, both in zip(TABLE_6, geometric, coupled, strict=True):
        percent, test, printed_plain, _, printed_both, _ = line
        at = f"at η = {percent}%"
        yield Row(f"Table 6: geometric model {at}", printed_plain, plain, "differs", 0.13, thin)
        yield Row(f"Table 6: coupled model {at}", printed_both, both, "differs", 0.13, above)
        yield Row(f"Table 6: test {at}", test, both, "differs", CLAIMED_ERROR * test, safe)


def _arithmetic() -> Iterator[Row]:
    note = "Ours is Φ(−4.892)."
    yield Row("pf in year 100", 1.32e-7, special.ndtr(-4.892), "differs", 1e-9, note)
    for percent, test, *models in TABLE_6:
        for model, (moment, error) in {"geometric": models[:2], "coupled": models[2:]}.items():
            quantity = f"Table 6: error of the printed {model} moment at η = {percent}%, %"
            yield Row(quantity, error, 100 * (moment / test - 1), "reproduced", 0.05)
    for name, moment, fall in (
        ("geometric", 32.4, 32.8),
        ("coupled", 35.4, 26.6),
        ("test", 35.2, 27.0),
    ):
        quantity = f"Fall of the printed {name} moment by η = 20%, %"
        yield Row(quantity, fall, 100 * (1 - moment / SOUND_MOMENT), "reproduced", 0.05)


def _draw_indices(axes: Axes) -> None:
    years = np.array([0, 1, 2, 5, *range(10, 121, 10)])
    axes.plot(years, _solved(_identified(), years), label="Lognormal factors, fitted")
    axes.plot(years, _solved(_identified(), years, pm.Normal), "--", label="The same, normal")
    axes.plot(YEARS, TABLE_4, color="k", label="Table 4", **PRINTED)
    axes.axhline(3.7, color="grey", linestyle=":", label="Target")
    axes.set(xlabel="Age, years", ylabel="β")


def _draw_sensitivities(axes: Axes) -> None:
    years = np.arange(20, 121, 10)
    ours, printed = _alphas(_load_std(20), years), np.array(list(TABLE_5.values()))
    for i, name in enumerate(("K_A", "K_M", "K_P", "S")):
        axes.plot(years, ours[:, i], color=f"C{i}", label=name)
        axes.plot(list(TABLE_5), printed[:, i], color=f"C{i}", **PRINTED)
    axes.plot([], [], color="k", label="Table 5", **PRINTED)
    axes.legend(ncols=5, fontsize="small", loc="upper center")
    axes.set(xlabel="Age, years", ylabel="|α|", ylim=(0, 1))


def _draw_tests(by_loss: Axes, by_test: Axes) -> None:
    sound = (0, SOUND_MOMENT, SOUND_MOMENT, 0, SOUND_MOMENT, 0)
    percents, tests, geometric, _, coupled, _ = np.array([sound, *TABLE_6]).T
    for colour, name, printed in (("C0", "Geometric", geometric), ("C1", "Coupled", coupled)):
        ours = _moments(percents, modulus_loss=name == "Coupled")
        for axes, x in ((by_loss, percents), (by_test, tests)):
            axes.plot(x, ours, color=colour, label=f"{name}, ours")
            axes.plot(x, printed, color=colour, label=f"{name}, printed", **PRINTED)
    by_loss.plot(percents, tests, "kx", label="Tests", zorder=4)
    by_loss.set(xlabel="Loss of volume η, %", ylabel="Moment, kN·m")
    by_test.plot(tests, tests, "k:", label="Equal to the test")
    by_test.set(xlabel="Test moment, kN·m", ylabel="Model's moment, kN·m")


FIGURES = [
    Plot(
        "beta",
        "Figure 3: β by the JC method. The load and the corrosion are fitted to these points, so "
        "the curve is no test of them. With the normal factors that the paper states, β is far lower.",
        _draw_indices,
    ),
    Plot(
        "alpha",
        "Table 5, from the same girder, with the load's σ fitted in year 20 alone. The printed α "
        "move less than Table 4's corrosion would move them.",
        _draw_sensitivities,
    ),
    Plot(
        "tests",
        "Table 6 and Figure 4: the corroded specimens. The paper's coupled model lies above its "
        "geometric one, which its own equations do not allow.",
        _draw_tests,
        panels=2,
    ),
]
