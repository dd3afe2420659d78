"""The paper's figures, redrawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

import probmodels as pm
from validation.composite_fatigue import crossings, lives
from validation.composite_fatigue.tables import (
    AXLES_PER_YEAR,
    CYCLES,
    GRADES,
    GROWTHS,
    HORIZON,
    LIVES,
    RANGES,
    ROUGHEST,
    TABLE_4,
    TARGET,
    fitted_limits,
    pavement,
)
from validation.figures import PRINTED, Plot

_FAMILIES = ("normal", "lognormal", "gamma", "weibull")
_SAMPLES = 200_000  # enough for a smooth curve up to β = 3.5


def fits(*panels: Axes) -> None:
    fair = GRADES.index("fair")
    labels = "Equivalent range S, MPa", "Cycles N in a crossing"
    printed = RANGES[fair], CYCLES[fair]
    for axes, values, label, (mean, std, _) in zip(
        panels, crossings.sample("C"), labels, printed, strict=True
    ):
        found = pm.fit(values, families=_FAMILIES, bootstrap=199, seed=1)
        axes.step(found.observed, found.probability, "k", where="mid", lw=1, label="ISO class C")
        for family in _FAMILIES:
            one = found.sel(distribution=family)
            axes.plot(one.fitted, one.probability, lw=1, label=f"{family}, p = {one.ks_p:.2g}")
        scores = np.array([-1.2816, -0.5244, 0, 0.5244, 1.2816])
        quantiles = pm.LogNormal(mean=mean, std=std).from_normal(scores)
        axes.plot(quantiles, [0.1, 0.3, 0.5, 0.7, 0.9], color="k", label="Table 2, fair", **PRINTED)
        axes.set(xlabel=label, ylabel="Probability of a smaller value")


def roads(damage: Axes, life: Axes) -> None:
    for label, by in (("ISO classes A to E", crossings.CLASSES), ("own IRI", crossings.by_iri())):
        logs = [crossings.log_damage(*crossings.sample(by[g]).moments())[0] for g in GRADES]
        damage.semilogy(GRADES, np.exp(np.subtract(logs, logs[0])), ".-", label=label)
    logs = [crossings.log_damage(*pair)[0] for pair in zip(RANGES, CYCLES, strict=True)]
    damage.plot(GRADES, np.exp(np.subtract(logs, logs[0])), color="k", label="Table 2", **PRINTED)
    damage.set(xlabel="Road", ylabel="Mean N·S⁵ over the very good road's")
    for label, found in {
        "printed inputs": map(lives.printed_life, GRADES),
        "printed inputs, averaged": (lives.life({"grade": g}, view="averaged") for g in GRADES),
        "two changes": map(lives.changed_life, GRADES),
    }.items():
        life.semilogy(GRADES, list(found), ".-", label=label)
    life.plot(list(LIVES), list(LIVES.values()), color="k", label="printed", **PRINTED)
    bound = PRINTED | {"marker": "^"}
    life.plot(GRADES[:2], [HORIZON] * 2, color="k", label="printed as more than this", **bound)
    life.set(xlabel="Road", ylabel="Life with no growth, years")


def _by_growth(panels: tuple[Axes, ...], cases: dict[Any, tuple[str, float | None, float]]) -> None:
    """Each case has a title, a printed life and the last year."""
    for axes, (case, (title, printed, last)) in zip(panels, cases.items(), strict=True):
        years = np.linspace(max(1, last / 20), last, 16)
        for growth in GROWTHS:
            problem = lives.detail(lives.road_of(case), growth=growth, **lives.two_changes())
            beta = lives.sampled(problem, years, _SAMPLES).beta.values[0]
            axes.plot(years, beta, lw=1, label=f"{growth:.0%}" if axes is panels[-1] else None)
        axes.axhline(TARGET, color="grey", lw=0.8, ls="--")
        if printed:
            axes.plot(printed, TARGET, color="k", **PRINTED)
        axes.set(title=title, xlabel="Year", ylim=(0, 4), xlim=(0, last))
    panels[0].set_ylabel("β")
    panels[-1].legend(title="Growth", fontsize="small", ncols=2, columnspacing=0.8, handlelength=1)


def grades(*panels: Axes) -> None:
    last = HORIZON, HORIZON, HORIZON, 40, 20
    _by_growth(panels, {g: (g, LIVES.get(g), end) for g, end in zip(GRADES, last, strict=True)})


def initial_roughness(*panels: Axes) -> None:
    _by_growth(panels, {iri: (f"IRI₀ {iri}", row[2], 50) for iri, row in TABLE_4.items()})


def decay(axes: Axes) -> None:
    for k, (initial, (ends, _, _)) in enumerate(TABLE_4.items()):
        years, colour = np.linspace(0, ends[-1], 50), f"C{k}"
        axes.plot(years, pavement.iri_after(years, initial), colour, label=f"IRI₀ {initial}")
        worn = pavement.iri_after(years, initial, AXLES_PER_YEAR)
        axes.plot(years, worn, colour, ls=":", label="with wear" if k == 3 else None)
        axes.plot(ends, fitted_limits(), color=colour, **PRINTED)
    label = f"limits fitted on IRI₀ {ROUGHEST}"
    axes.hlines(fitted_limits(), 0, 23, "grey", lw=0.6, label=label)
    axes.hlines(pavement.LIMITS_IRI[:4], 0, 23, "k", "dashed", lw=0.6, label="Table 3's limits")
    axes.set(xlabel="Year", ylabel="IRI, m/km", ylim=(0, 9.5))
    axes.legend(fontsize="x-small", ncols=4, loc="upper center")


def simulated_decay(curves: Axes, life: Axes) -> None:
    cases = (
        ("ISO classes, in fixed shares", crossings.CLASSES, "shares", (0.1, 40)),
        ("ISO classes, year by year", crossings.CLASSES, "yearly", (1, 25)),
        ("own IRI, in fixed shares", crossings.by_iri(), "shares", (20, 800)),
    )
    for label, roads, order, span in cases:
        moments, found = [crossings.sample(roads[grade]).moments() for grade in GRADES], []
        years = np.linspace(*span, 60) if order == "yearly" else np.geomspace(*span, 12)
        for k, initial in enumerate(TABLE_4):
            road = {"initial_iri": initial, "limits_iri": list(fitted_limits()), "order": order}
            result = lives.sampled(lives.detail(road, moments=moments), years, _SAMPLES // 4)
            found.append(result.service_life.item())
            if order == "yearly":
                curves.plot(years, result.beta.values[0], f"C{k}", label=f"IRI₀ {initial}")
        life.semilogy(list(TABLE_4), found, ".-", label=label)
    printed = [row[2] for row in TABLE_4.values()]
    for k, years_printed in enumerate(printed):
        curves.plot(years_printed, TARGET, color=f"C{k}", **PRINTED)
    curves.axhline(TARGET, color="grey", lw=0.8, ls="--")
    curves.set(xlabel="Year", ylabel="β on ISO classes, year by year", xlim=(0, 25), ylim=(0, 3.4))
    life.plot(list(TABLE_4), printed, color="k", label="printed", **PRINTED)
    life.set(xlabel="IRI₀, m/km", ylabel="Life with no growth, years", ylim=(0.3, 4000))
    life.legend(fontsize="small", ncols=2, loc="upper center")


_CHANGED = "with the two fitted changes and linear growth. Circles are the printed lives."
FIGURES = [
    Plot(
        "fits",
        "Figure 3: four fits to 100 coupled crossings of the assumed girder, with their K-S "
        "p-values. Circles are quantiles of Table 2's lognormals. The level of S depends on the "
        "assumed section, and is no check.",
        fits,
        2,
    ),
    Plot(
        "roads",
        "Left: Table 2's damage against coupled crossings, on ISO classes and on roads with each "
        "grade's own IRI. Right: the lives from Table 2. The paper holds one crossing's S and N for "
        "life; averaging them, the product's default, nearly doubles each life.",
        roads,
        2,
    ),
    Plot("grades", f"Figure 4: β by road grade and traffic growth, {_CHANGED}", grades, 5),
    Plot(
        "pavement",
        "Equation 11 without its wear by traffic, and with it. Circles are Table 4's years, at the "
        "fitted limits.",
        decay,
    ),
    Plot(
        "initial-iri",
        f"Figure 5: β by initial roughness and traffic growth, on Table 4's shares, {_CHANGED}",
        initial_roughness,
        4,
    ),
    Plot(
        "iso-decay",
        "Figure 5 with Table 2 replaced by our coupled crossings of the assumed girder, and "
        "the printed traffic. Fixed shares put the worst road under the first year's trucks; "
        "year by year, it comes last. The level depends on the assumed section, and is no check.",
        simulated_decay,
        2,
    ),
]
