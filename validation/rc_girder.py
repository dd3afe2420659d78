"""Zhang and Mu (2015), *Establishment and application of resistance decay model for reinforced
concrete bridge*, doi:10.11705/j.issn.1672-643X.2015.05.37."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import probmodels as pm
from validation.figures import PRINTED, Plot
from validation.provenance import by_product, shared
from validation.row import Row, Status

YEARS = [30, 40, 50]
# The mean and σ in each year.
CUBE = [(43.68, 10.51), (42.57, 12.16), (41.62, 13.82)]
PRISM = [(28.99, 7.83), (28.25, 8.13), (27.61, 9.24)]
LOSS = [(0.0050, 0.00004), (0.0052, 0.00006), (0.0059, 0.00009)]
YIELD = [(386.19, 26.46), (386.11, 26.63), (385.81, 26.71)]
BOND = [(1.033, 0.124), (1.035, 0.124), (1.040, 0.125)]
TABLE_6 = [(2986.710, 229.9667), (2983.722, 232.6681), (2976.428, 233.0551)]
TABLE_7 = [(3053.641, 240.0978), (3049.443, 243.9562), (3041.612, 249.5742)]
C23, C28 = (32, 5.44), (37, 5.55)
PRISM_RATIO = 28.99 / 43.68  # not printed; fitted to year 30's means

# The paper carries rounded values from one table to the next. Each tolerance is half a unit of the
# last digit, plus what the roundings before it pass on.
DIGIT, LOSS_DIGIT, VARIANCE_DIGIT = 0.005, 5e-5, 5e-6
CUBE_WITHIN = DIGIT + DIGIT, DIGIT + 0.05  # The shifts come from 43.35 and 11.7.
PRISM_WITHIN = tuple(2 * DIGIT + PRISM_RATIO * within for within in CUBE_WITHIN)
YIELD_WITHIN = (
    DIGIT + 1.077 * 388.28 * LOSS_DIGIT,
    DIGIT + 1.077 * 388.28**2 * VARIANCE_DIGIT / (2 * 26.6),
)
BOND_WITHIN = 5e-4 + 6.67 * LOSS_DIGIT, 5e-4 + 0.12 * 1e-3
RESISTANCE_WITHIN = (
    3000 * (LOSS_DIGIT + YIELD_WITHIN[0] / 386),
    230 * YIELD_WITHIN[1] / 26.6,
)


@shared
def girder(
    bond: str = "none",
    concrete: tuple[float, float] = C23,
    shifted: bool = True,
    depth_scatters: bool = True,
) -> pm.Problem:
    n = pm.Normal
    depth = n(mean=0.04, std=0.05) if depth_scatters else 0.04
    inspection = {"year": 30, "corrosion_depth_mm": depth}
    if shifted:
        inspection["cube_strength_mpa"] = n(mean=43.68, std=10.5)
    return pm.RCGirder(
        # The block is 55 mm deep, so the last two, which are not printed, have no effect.
        section={
            "effective_depth_mm": 1201,
            "flange_width_mm": 1580,
            "flange_thickness_mm": 110,
            "web_width_mm": 180,
        },
        bars={
            "count": 8,
            "diameter_mm": 32,
            "yield_strength_mpa": n(mean=388.28, std=26.6),
            "area_factor": n(mean=1, cov=0.035),
        },
        concrete={
            "cube_strength_mpa": n(mean=concrete[0], std=concrete[1]),
            "prism_ratio": PRISM_RATIO,
        },
        inspection=inspection,
        bond={"law": bond, "scatter": n(mean=1, cov=0.12)},
        factors={"K_P": n(mean=1.029, std=0.003)},
        loads={"permanent_knm": 0, "traffic_knm": 0},
    ).problem()


def _first_order(problem: pm.Problem, quantity: str, years: Any = YEARS) -> Any:
    """The mean and σ in each year."""
    found = pm.moments(problem, quantity, years, samples=2)
    return np.transpose([found[f"{quantity}_{m}_first_order"].values for m in ("mean", "std")])


def _table(
    title: str,
    symbol: str,
    printed: Any,
    ours: Any,
    within: tuple[float, ...],
    *verdicts: tuple[Status, str] | dict[int, tuple[Status, str]],
) -> Iterator[Row]:
    """A table's means and σ. Each has one status and note, or one for each year."""
    for year, theirs, found in zip(YEARS, printed, ours, strict=True):
        for i, what in enumerate(("mean", "σ of")):
            verdict = verdicts[i]
            status, note = verdict[year] if isinstance(verdict, dict) else verdict
            quantity = f"{title}: {what} {symbol} in year {year}"
            yield Row(quantity, theirs[i], found[i], status, within[i], note)


AGREES: tuple[Status, str] = "reproduced", ""


def rows() -> list[Row]:
    return [*_concrete(), *_bars(), *_resistance()]


@by_product
def _concrete() -> Iterator[Row]:
    mean, std = _first_order(girder(shifted=False), "cube_strength_mpa")[0]
    yield Row("Mean f_cu predicted for year 30", 43.35, mean, "reproduced", DIGIT)
    yield Row("σ of f_cu predicted for year 30", 11.7, std, "reproduced", 0.05)
    measured = "The laws are shifted to meet this year's measurement, so it is no test of them."
    shifted: Any = {30: ("fitted", measured), 40: AGREES, 50: AGREES}
    ours = _first_order(girder(), "cube_strength_mpa")
    yield from _table("Table 2", "f_cu", CUBE, ours, CUBE_WITHIN, shifted, shifted)
    ratio = "The ratio f_c/f_cu is not printed; year 30's means give 0.6637."
    other = "differs", "These σ are 0.6686 of f_cu's, not 0.6637; the cause is unknown."
    means: Any = {30: ("fitted", ratio), 40: ("predicted", ratio), 50: ("predicted", ratio)}
    odd = "differs", "It is out of line with the other years; the cause is unknown."
    stds: Any = {30: odd, 40: other, 50: other}
    ours = _first_order(girder(), "prism_strength_mpa")
    yield from _table("Table 2", "f_c", PRISM, ours, PRISM_WITHIN, means, stds)


@by_product
def _bars() -> Iterator[Row]:
    note = "Eq. 13 gives the variance, which the table prints as σ."
    ours = _first_order(girder(), "area_loss")
    within = LOSS_DIGIT, VARIANCE_DIGIT
    yield from _table("Table 3", "η", LOSS, ours, within, AGREES, ("differs", note))
    for year, (_, printed), (_, std) in zip(YEARS, LOSS, ours, strict=True):
        quantity = f"Table 3: σ of η in year {year}, as a variance"
        yield Row(quantity, printed, std**2, "reproduced", VARIANCE_DIGIT, note)

    stds: Any = {
        30: ("differs", "This year's value leaves out the scatter of η."),
        40: ("differs", "Eq. 15 has 1.077 where its square belongs, which takes 0.014 from σ."),
        50: AGREES,
    }
    ours = _first_order(girder(), "yield_strength_mpa")
    yield from _table("Table 4", "f_s", YIELD, ours, YIELD_WITHIN, AGREES, stds)

    means: Any = {30: AGREES, 40: AGREES, 50: ("differs", "Eq. 16 gives 1.039 for Table 3's η.")}
    note = "With the depth held at its mean, since eq. 17 leaves out the scatter of η."
    ours = _first_order(girder("printed", depth_scatters=False), "bond_factor")
    yield from _table("Table 5", "φ", BOND, ours, BOND_WITHIN, means, ("reproduced", note))


@by_product
def _resistance() -> Iterator[Row]:
    within = RESISTANCE_WITHIN
    note = "Eq. 35 has the bond factor φ, which adds 3% to the mean and nearly doubles σ."
    ours = _first_order(girder("printed"), "resistance")
    yield from _table("Table 6", "R", TABLE_6, ours, within, ("differs", note), ("differs", note))

    reading = (
        "Year 30 identifies the reading: no φ, and the fibre model's Ω_P of 1.029. The ratio "
        "f_c/f_cu is the one fitted to Table 2."
    )
    near: Any = "differs", "Near, but beyond what rounding explains; the cause is unknown."
    means: Any = {30: ("fitted", reading), 40: ("predicted", reading), 50: near}
    ours = _first_order(girder(), "resistance")
    yield from _table("Table 6, without φ", "R", TABLE_6, ours, within, means, near)

    note = (
        "Ours is for C28, without φ and without the inspection's shift; with the shift it is "
        "Table 6's value. Even unbreakable concrete would only just reach the printed mean."
    )
    ours = _first_order(girder(concrete=C28, shifted=False), "resistance")
    yield from _table("Table 7", "R", TABLE_7, ours, within, ("differs", note), ("differs", note))


def _draw(panels: tuple[Axes, ...], unit: str, *curves: tuple[str, pm.Problem, str, Any]) -> None:
    """The mean and the σ of each curve, with its table."""
    years = np.arange(30, 51)
    for i, (axes, what) in enumerate(zip(panels, ("Mean", "σ"), strict=True)):
        for number, (label, problem, quantity, printed) in enumerate(curves):
            colour = f"C{number}"
            axes.plot(years, _first_order(problem, quantity, years)[:, i], colour, label=label)
            if printed:
                axes.plot(YEARS, np.array(printed)[:, i], color=colour, **PRINTED)
        axes.plot([], [], color="k", label="Printed", **PRINTED)
        axes.set(xlabel="Age, years", ylabel=f"{what}, {unit}", xticks=range(30, 51, 5))


def _draw_concrete(*panels: Axes) -> None:
    cube = "Cube, f_cu", girder(), "cube_strength_mpa", CUBE
    _draw(panels, "MPa", cube, ("Prism, f_c", girder(), "prism_strength_mpa", PRISM))


def _draw_bars(*panels: Axes) -> None:
    years, problem = np.arange(30, 51), girder("printed")
    for axes, (label, quantity, printed) in zip(
        panels,
        (
            ("Mean loss of area η", "area_loss", LOSS),
            ("Mean yield strength, MPa", "yield_strength_mpa", YIELD),
            ("Mean bond factor φ", "bond_factor", BOND),
        ),
        strict=True,
    ):
        axes.plot(years, _first_order(problem, quantity, years)[:, 0], label="Ours")
        axes.plot(YEARS, np.array(printed)[:, 0], color="k", label="Printed", **PRINTED)
        axes.set(xlabel="Age, years", ylabel=label)


def _draw_resistance(*panels: Axes) -> None:
    _draw(
        panels,
        "kN·m",
        ("C23, without φ (Table 6)", girder(), "resistance", TABLE_6),
        ("C28, without φ (Table 7)", girder(concrete=C28, shifted=False), "resistance", TABLE_7),
        ("C23, by eq. 35", girder("printed"), "resistance", None),
    )


FIGURES = [
    Plot(
        "concrete",
        "Table 2: the concrete's strength after the inspection. The paper draws none of its tables. "
        "It carries rounded values from each to the next, so a tolerance is half a unit of the last "
        "digit, plus what those roundings pass on.",
        _draw_concrete,
        panels=2,
    ),
    Plot("bars", "Tables 3 to 5: the corroding bars.", _draw_bars, panels=3),
    Plot(
        "resistance",
        "Tables 6 and 7: the resistance. Table 6 follows only without the bond factor φ of the "
        "paper's own eq. 35, and so shows half of the scatter.",
        _draw_resistance,
        panels=2,
    ),
]
