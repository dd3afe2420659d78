"""A record's cycles as a result, and what they have to say."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from probmodels.errors import InputError, between, one_of
from probmodels.fatigue import sn
from probmodels.fatigue.rainflow import rainflow
from probmodels.io.records import StressRecord
from probmodels.io.results import described, provenance
from probmodels.report.content import Content, Grid, Section, number
from probmodels.report.style import COLOURS, axes, legend, plain_log_ticks, styled

_RULES = {
    "half": "counted as half cycles (ASTM E1049)",
    "repeat": "closed as if the record repeated",
    "none": "left out",
}
_BEYOND_STEEL_MPA = 2000


def counted(
    record: StressRecord, *, residue: str = "half", slope: float = 3.0,
    category: float | None = None, mean_stress: str | None = None,
    strength_mpa: float | None = None,
) -> xr.Dataset:  # fmt: skip
    """The record's cycles and equivalent range, and its damage if there is a `category`."""
    between("slope", slope, 1, 50)
    if mean_stress is not None:
        one_of("--mean-stress", mean_stress, ("goodman", "gerber", "swt"))
    if (mean_stress in ("goodman", "gerber")) and strength_mpa is None:
        raise InputError("--strength", f"is missing; {mean_stress} needs the tensile strength.")
    if mean_stress is None and strength_mpa is not None:
        raise InputError("--strength", "does nothing alone; give --mean-stress too.")
    curve = None if category is None else sn.SNCurve.eurocode(category)
    if curve is None and mean_stress is None:
        values, unit, notes = record.signal()
    else:
        (values, notes), unit = record.stress_mpa(), "MPa"
    cycles = rainflow(values, residue=residue, gaps=record.gaps)
    data = {
        "ranges": described("cycle", cycles.ranges, "range", unit),
        "means": described("cycle", cycles.means, "mean", unit),
        "counts": described("cycle", cycles.counts, "count: 1 or 0.5"),
        "residue": described("reversal", cycles.residue, "unclosed reversals", unit),
    }
    ranges = cycles.ranges
    if mean_stress is not None:
        ranges = sn.mean_stress_corrected(ranges, cycles.means, mean_stress, strength_mpa)
        data["corrected_ranges"] = described("cycle", ranges, "range at zero mean stress", unit)
    equivalent = sn.equivalent_range(ranges, cycles.counts, slope) if len(ranges) else 0.0
    data["equivalent_range"] = described((), equivalent, "equivalent range", unit)
    if curve is not None:
        data["damage"] = described((), curve.damage(ranges, cycles.counts), "Miner's sum")
    name = record.file.name if isinstance(record.file, Path) else "the data"
    attrs = {
        "kind": "rainflow", "title": f"Cycles of {name}", "unit": unit, "points": len(values),
        "residue_rule": residue, "slope": slope, "category": category, "mean_stress": mean_stress,
        "strength_mpa": strength_mpa, "remarks": "\n".join(notes),
    }  # fmt: skip
    given = {key: value for key, value in attrs.items() if value is not None}
    numbers = described("cycle", np.arange(len(ranges)) + 1, "number of the cycle")
    return xr.Dataset(data, {"cycle": numbers}, provenance() | given)


@styled
def spectrum(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """How many cycles reach each range.

    Parameters
    ----------
    result
        A result that `probmodels rainflow` wrote, read by `load`.
    ax
        The axes to draw on; without them, a figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax)
    for key, label, colour in zip(
        ("ranges", "corrected_ranges"), ("as counted", "at zero mean"), COLOURS, strict=False
    ):
        if key in result and result.sizes["cycle"]:
            order = np.argsort(-result[key].values)
            reached = np.cumsum(result.counts.values[order])
            # Steps finer than these cannot be seen, and would only swell the page.
            shown = np.unique(np.geomspace(1, len(order), 2000).round().astype(int)) - 1
            ranges = result[key].values[order][shown]
            steps = np.r_[0.3, reached[shown]], np.r_[ranges[0], ranges]
            ax.step(*steps, where="pre", color=colour, label=label)
    ax.axhline(float(result.equivalent_range), ls="--", color="black", lw=1, label="equivalent")
    ax.set(xscale="log", xlabel="cycles of this range or more")
    ax.set_ylabel(f"range ({result.attrs['unit']})")
    plain_log_ticks(ax.xaxis)
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def content(result: xr.Dataset) -> Content:
    attrs, unit = result.attrs, result.attrs["unit"]
    ranges, means, counts = result.ranges.values, result.means.values, result.counts.values
    total, rule = float(counts.sum()), attrs["residue_rule"]
    verdict, cautions = "The record has no cycle.", []
    if total:
        verdict = (
            f"The record has {total:,.15g} cycle{'s' * (total != 1)}. The largest range is "
            f"{number(ranges.max())} {unit}, and the equivalent range for slope "
            f"{attrs['slope']:g} is {number(result.equivalent_range)} {unit}."
        )
    left = int(result.residue.count())
    details = [f"The residue, {left:,} reversal{'s' * (left != 1)}, is {_RULES[rule]}."]
    if "mean_stress" in attrs:
        details.append(
            f"The equivalent range and any damage are corrected by {attrs['mean_stress']}, "
            "taking the record's zero as zero stress."
        )
    damage = float(result.get("damage", np.nan))
    if "damage" in result:
        verdict += f" Miner's sum for category {attrs['category']:g} is {number(damage)}."
        if damage > 0:
            details.append(f"The sum reaches 1 after {number(1 / damage)} such records.")
        elif total:
            details.append("Every range is below the curve's cut-off.")
        details.append("The curve is Eurocode 3's for direct stress, with no partial factor.")
    if rule == "none" and left > 1:
        cautions.append("The residue holds the largest range, so leaving it out is unsafe.")
    if unit == "MPa" and ranges.max(initial=0) > _BEYOND_STEEL_MPA:
        cautions.append("The largest range is beyond any structural steel; check the unit.")
    largest = [
        [number(ranges[i]), number(means[i]), f"{counts[i]:g}"]
        for i in np.argsort(-ranges, kind="stable")[:10]
    ]
    grid = Grid([f"Range ({unit})", f"Mean ({unit})", "Count"], largest)
    sections = [
        Section("Spectrum", "Every cycle is counted, however small.", [spectrum]),
        Section("Largest cycles", table=grid, brief=True),
    ]
    table = result[[name for name in result.data_vars if result[name].dims == ("cycle",)]]
    tone: Any = "bad" if damage >= 1 else "doubt" if cautions else "plain"
    return Content(verdict, tone, details, table, cautions, sections if total else [])
