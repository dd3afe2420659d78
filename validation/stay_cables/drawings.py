"""The paper's figures, redrawn."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import probmodels as pm
from validation.figures import PRINTED, Plot
from validation.provenance import shared
from validation.stay_cables import bridge, grades, growing
from validation.stay_cables.grades import GRADES
from validation.stay_cables.quadrature import ONSETS, PRINTED_LAW, TARGET, YEARS, Array, wire

_BLOCKS = 32
_CABLES = (*(f"A{k}" for k in range(20, 0, -1)), *(f"J{k}" for k in range(1, 21)))


@shared
def _blocks() -> xr.Dataset:
    return bridge.member(_BLOCKS, _CABLES).analyse(seed=1)


def law(*panels: Axes) -> None:
    pace = wire.years_per_day(growing.ZINC_UM, growing.ZINC_YEARS)
    days, *tested = np.array(list(wire.GRADES.values())).T
    years = np.geomspace(2, 50, 50)
    for k, axes in enumerate(panels):
        refitted = wire.curve_after(years, wire.refitted_law(pace))[k]
        axes.plot(years, refitted, label="refitted, at 0.74 years a day")
        axes.plot(years, wire.curve_after(years, PRINTED_LAW)[k], label="the printed law")
        axes.plot(pace * days, tested[k], color="C0", label="grades, at 0.74", **PRINTED)
        axes.plot(0.5 * days, tested[k], color="C1", label="grades, at 0.5", **PRINTED)
        axes.set(xlabel="Years of corrosion", ylabel="AB"[k])


def histories(axes: Axes) -> None:
    found = bridge.histories()
    for cable in bridge.FOLLOWED:
        stress = found.stress.sel(detail=f"{cable}-left").values
        label = f"{cable}: largest range {pm.rainflow(stress).ranges.max():.0f} MPa"
        axes.plot(found.time, stress, lw=0.8, label=label)
    axes.set(xlabel="Time, s", ylabel="Stress from traffic, MPa", xlim=(0, bridge.BLOCK_SECONDS))
    axes.margins(y=0.3)
    axes.legend(fontsize="small", loc="upper center", ncols=2)


def equivalent_ranges(*panels: Axes) -> None:
    found = _blocks()
    for axes, (cable, largest) in zip(panels, bridge.LARGEST_EQUIVALENT.items(), strict=True):
        one = found.sel(cable=f"{cable}-left")
        axes.hist(
            one.block_stress_range, np.arange(0, 100, 1.5), weights=found.block_weight, density=True,
            alpha=0.4, label=f"{_BLOCKS} blocks, weighted by their wind",
        )  # fmt: skip
        median, spread = one.stress_range.item(), one.stress_range_log_std.item()
        ranges = np.linspace(1, 36, 300)
        density = np.exp(-(np.log(ranges / median) ** 2) / (2 * spread**2))
        label = f"lognormal, median {median:.1f} MPa, log σ {spread:.2f}"
        axes.plot(ranges, density / (ranges * spread * np.sqrt(2 * np.pi)), "C0", label=label)
        axes.plot(largest, 0, color="k", clip_on=False, label="printed largest", **PRINTED)
        axes.set(title=cable, xlabel="S_eq for B = 6, MPa", ylabel="Density", xlim=(0, 36))
        axes.set_ylim(0, 1.35 * axes.get_ylim()[1])


def _printed_falls(axes: Axes, beta: Array, falls: Array, colour: str) -> None:
    """The paper prints no β, so its falls start from ours in the first year."""
    axes.plot([25, 100], beta[0] * np.cumprod(1 - falls / 100), color=colour, **PRINTED)


def _target(axes: Axes) -> None:
    axes.axhline(TARGET, color="grey", lw=0.8, ls="--")
    axes.set(xlabel="Year", ylabel="β")


def by_grade(curves: Axes, gaps: Axes) -> None:
    beta = grades.beta_of(grades.calibrated())
    for k, (grade, falls) in enumerate(zip(GRADES, grades.implied_falls(), strict=True)):
        curves.plot(YEARS, beta[k], f"C{k}", label=grade)
        _printed_falls(curves, beta[k], falls, f"C{k}")
        if grade in grades.LIVES:
            curves.plot(grades.LIVES[grade], TARGET, color=f"C{k}", **PRINTED | {"marker": "s"})
    _target(curves)
    for k, (pair, (low, high)) in enumerate(grades.GAPS.items()):
        gaps.plot(YEARS, beta[k] - beta[k + 1], f"C{k}", label=pair)
        gaps.plot([104 + 3 * k] * 2, [low, high], color=f"C{k}", **PRINTED | {"linestyle": "-"})
    gaps.set(xlabel="Year", ylabel="Gap in β between grades", ylim=(0, 0.68))
    gaps.legend(fontsize="small", ncols=4, loc="upper center")


def along_the_bridge(early: Axes, late: Axes) -> None:
    found = _blocks()
    loads = zip(_CABLES, found.stress_range.values, found.cycles_per_year.values, strict=True)
    result = pm.StayCables(
        loading={
            "cables": [{"name": c, "stress_range_mpa": s, "cycles_per_year": n} for c, s, n in loads]
        },
        corrosion={"grades": list(GRADES)},
        factors={"stress": pm.LogNormal(mean=1, cov=grades.fit().cov)},
    ).survey(YEARS, TARGET).isel({"method": 0})  # fmt: skip
    for grade in GRADES:
        one = result.sel(grade=grade)
        early.plot(_CABLES, one.beta.sel(year=10), label=grade)
        late.plot(_CABLES, one.beta.sel(year=100))
    worst = result.beta.sel(cable="A6", grade="I", year=10).item()
    early.plot("A6", worst * (1 - grades.BELOW_GRADE_I / 100), color="C4", **PRINTED)
    late.axhline(TARGET, color="grey", lw=0.8, ls="--")
    for axes, label in ((early, "β in year 10"), (late, "β in year 100")):
        for first, last in (("A8", "A5"), ("J5", "J10")):
            axes.axvspan(_CABLES.index(first), _CABLES.index(last), color="0.92", zorder=0)
        axes.set(ylabel=label, xlabel="Cable", xticks=[0, 5, 10, 14, 19, 24, 29, 34, 39])
    early.margins(y=0.15)
    early.legend(fontsize="small", ncols=5, loc="upper center")


def corroding(start: Axes, onsets: Axes) -> None:
    for k, curve in enumerate(grades.beta_of(grades.calibrated())):
        start.plot(YEARS, curve, f"C{k}", lw=0.8, label=GRADES[k])
    beta = grades.beta_of(growing.from_year(0))[0]
    start.plot(YEARS, beta, "k", label="growing")
    _printed_falls(start, beta, np.array(grades.GROWING_FALLS), "k")
    start.legend(fontsize="small", ncols=3)
    for k, (onset, life) in enumerate(zip(ONSETS, growing.LIVES, strict=True)):
        beta = grades.beta_of(growing.from_year(onset))[0]
        onsets.plot(YEARS, beta, f"C{k}", label=f"corrosion from year {onset}")
        onsets.plot(life, TARGET, color=f"C{k}", **PRINTED)
    _target(start)
    _target(onsets)


FIGURES = [
    Plot(
        "law",
        "Figure 2: the S-N curve's A and B. The printed law is the fit to the five grades at "
        "0.5 years for a day of spray.",
        law,
        2,
    ),
    Plot(
        "histories",
        "Stresses of three stays under random trucks, coupled to an assumed bridge of the paper's "
        "type. The paper draws no history, and gives J20 a largest range of 165.8 MPa with wind.",
        histories,
    ),
    Plot(
        "equivalent-range",
        "Figure 5: S_eq of simulated blocks of traffic and wind on that bridge, with the product's "
        "lognormal fit.",
        equivalent_ranges,
        2,
    ),
    Plot(
        "grades",
        "Figures 7 and 8, for A6 with the paper's calibration. Circles are the printed falls, taken "
        "from our first year; squares are the printed lives, and bars the printed ranges.",
        by_grade,
        2,
    ),
    Plot(
        "cables",
        "Figures 9 and 10, on the assumed bridge with its simulated loading and the fitted CoV of "
        "`factors.stress`. The paper's low cables are shaded. The circle is its 19.6% between "
        "grades I and V. In the paper, grades IV and V are below the dashed target by year 100.",
        along_the_bridge,
        2,
    ),
    Plot(
        "growing",
        "Figures 11 and 12, for A6 with the paper's calibration. Circles are the printed falls and "
        "lives, which do not follow from it.",
        corroding,
        2,
    ),
]
