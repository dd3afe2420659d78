"""What a record's cycles have to say."""

from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from probmodels.report.content import Content, Grid, Section, number
from probmodels.report.rainflow_result import OWN_ATTRS
from probmodels.report.style import COLOURS, axes, legend, plain_log_ticks, styled

_RULES = {
    "half": "counted as half cycles (ASTM E1049)",
    "repeat": "closed as if the record repeated",
    "none": "left out",
}
_BEYOND_STEEL_MPA = 2000
_LISTED = 10  # cycles or days in a table


def channels(result: xr.Dataset) -> list[xr.Dataset]:
    """Each column's own result, as if it had been counted alone."""
    if "channel" not in result.dims:
        return [result]
    found = []
    for index in range(result.sizes["channel"]):
        own = result.isel(channel=index, drop=True)
        attrs = {key: own[key].item() for key in OWN_ATTRS}
        attrs["remarks"] = "\n".join(filter(None, [result.attrs["remarks"], attrs["health"]]))
        own = own.drop_vars(OWN_ATTRS).assign_attrs(attrs)
        reversals = np.flatnonzero(own.residue.notnull()).max(initial=-1) + 1
        found.append(own.isel(cycle=slice(int(own.counts.count())), reversal=slice(reversals)))
    return found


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
    ax, each = axes(ax), channels(result)
    lines = [(result, "ranges", "as counted"), (result, "corrected_ranges", "at zero mean")]
    if len(each) > 1:
        lines = [(own, "ranges", own.attrs["column"]) for own in each]
    for (own, key, label), colour in zip(lines, cycle(COLOURS)):
        if key in own and own.sizes["cycle"]:
            order = np.argsort(-own[key].values)
            reached = np.cumsum(own.counts.values[order])
            # Steps finer than these cannot be seen, and would only swell the page.
            shown = np.unique(
                np.searchsorted(reached, np.geomspace(0.5, reached[-1], 2000)).clip(
                    max=len(order) - 1
                )
            )
            ranges = own[key].values[order][shown]
            steps = np.r_[0.3, reached[shown]], np.r_[ranges[0], ranges]
            ax.step(*steps, where="pre", color=colour, label=label)
    if len(each) == 1:
        ax.axhline(float(result.equivalent_range), ls="--", color="black", lw=1, label="equivalent")
    ax.set(xscale="log", xlabel="cycles of this range or more")
    ax.set_ylabel(f"range ({', '.join(dict.fromkeys(own.attrs['unit'] for own in each))})")
    plain_log_ticks(ax.xaxis)
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def _matrix(own: xr.Dataset, _: xr.Dataset, ax: Axes) -> None:
    counts, unit = own.matrix.values, own.attrs["unit"]
    ranges, means = own.range_edges.values, own.mean_edges.values
    scale = LogNorm(0.5, max(counts.max(), 10))
    mesh = ax.pcolormesh(means, ranges, np.ma.masked_equal(counts, 0), norm=scale, rasterized=True)
    rows, columns = np.nonzero(counts)
    ax.set(xlabel=f"mean ({unit})", ylabel=f"range ({unit})", ylim=(0, ranges[rows.max() + 1]))
    ax.set_xlim(means[columns.min()], means[columns.max() + 1])
    plain_log_ticks(ax.figure.colorbar(mesh, ax=ax, label="cycles").ax.yaxis)


def _by_day(own: xr.Dataset, _: xr.Dataset, ax: Axes) -> None:
    days, key = own.day.values, "daily_damage" if "daily_damage" in own else "daily_share"
    if days[0].startswith("day"):
        at: Any = np.array([int(day.split()[1]) for day in days])
        ax.set_xlabel("day of the record")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        at = days.astype("datetime64[D]")
        span = int(np.ptp(at).astype(int))
        ax.set_xticks(ticks := np.arange(at[0], at[-1] + 1, span // 6 + 1), map(str, ticks))
    ax.bar(at, own[key].values, width=0.8, color=COLOURS[0], ec=COLOURS[0], lw=0.3)
    if (dead := own.daily_readings.values * (own.daily_largest_range.values == 0) > 1).any():
        ax.plot(at[dead], np.zeros(dead.sum()), "x", color=COLOURS[1], clip_on=False, label="flat")
        legend(ax)
    share = f"share of the damage, for slope {own.attrs['slope']:g}"
    ax.set_ylabel("Miner's sum of the day" if key == "daily_damage" else share)


def _days_section(result: xr.Dataset) -> Section:
    unit, damage = result.attrs["unit"], result.get("daily_damage")
    worst = np.sort(np.argsort(-result.get("daily_damage", result.daily_share).values)[:_LISTED])
    rows = [
        [str(result.day.values[i]), f"{int(result.daily_readings[i]):,}",
         f"{float(result.daily_cycles[i]):,.15g}", number(result.daily_largest_range[i]),
         f"{float(result.daily_share[i]):.1%}" if damage is None else number(damage[i])]
        for i in worst
    ]  # fmt: skip
    last = "Share of the damage" if damage is None else "Damage"
    text = "A day's damage is what it adds to that of the record before it."
    text += f" The table has the worst {_LISTED} days." * (result.sizes["day"] > _LISTED)
    grid = Grid(["Day", "Readings", "Cycles", f"Largest range ({unit})", last], rows)
    return Section("Damage by day", text, [partial(_by_day, result)], grid, brief=True)


def content(result: xr.Dataset) -> Content:
    if "channel" not in result.dims:
        return _of_one(result)
    each = channels(result)
    parts, names = [_of_one(own) for own in each], [own.attrs["column"] for own in each]
    key = "damage" if "damage" in result else "equivalent_range"
    rows = [
        [name, f"{float(own.counts.sum()):,.15g}",
         f"{number(own.ranges.values.max(initial=0))} {own.attrs['unit']}",
         f"{number(own.equivalent_range)} {own.attrs['unit']}",
         *[number(own[key])] * (key == "damage"), own.attrs["state"]]
        for name, own in zip(names, each, strict=True)
    ]  # fmt: skip
    header = [
        "Column",
        "Cycles",
        "Largest range",
        "Equivalent range",
        *["Damage"] * (key == "damage"),
    ]
    sections = [Section("Columns", "", [spectrum], Grid([*header, "Signal"], rows), brief=True)]
    cautions = [line for own in each for line in own.attrs["health"].splitlines()]
    for name, part in zip(names, parts, strict=True):
        cautions += [f"{name}: {caution}" for caution in part.cautions]
        sections += [
            replace(section, heading=f"{name}: {section.heading.lower()}", brief=False)
            for section in part.sections[1:]
        ]
    worst = int(np.argmax(result[key].values))
    stacked = xr.concat([part.table for part in parts], "cycle")
    stacked["column"] = "cycle", np.repeat(names, [own.sizes["cycle"] for own in each])
    tone: Any = "doubt" if cautions and parts[worst].tone != "bad" else parts[worst].tone
    verdict = f"Of {len(each)} columns, {names[worst]} has the largest {key.replace('_', ' ')}. "
    return Content(
        verdict + parts[worst].verdict, tone, parts[worst].details, stacked, cautions, sections
    )


def _of_one(result: xr.Dataset) -> Content:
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
    left = int(attrs.get("reversals", result.residue.count()))
    details = [f"The residue, {left:,} reversal{'s' * (left != 1)}, is {_RULES[rule]}."]
    if attrs.get("merged"):
        details.append(
            "The cycles are too many to list, so all but the largest are merged into classes 0.1% "
            "wide; the damage, the equivalent range and the matrix are from the cycles themselves."
        )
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
        for i in np.argsort(-ranges, kind="stable")[:_LISTED]
    ]
    grid = Grid([f"Range ({unit})", f"Mean ({unit})", "Count"], largest)
    sections = [
        Section("Spectrum", "Every cycle is counted, however small.", [spectrum]),
        Section("Largest cycles", table=grid, brief=True),
    ]
    if "matrix" in result:
        sections.append(Section("Range-mean matrix", plots=[partial(_matrix, result)]))
    if result.sizes.get("day", 0) > 1:
        sections.append(_days_section(result))
    if "spike_values" in result and result.spike_values.count():
        spikes = result[["spike_places", "spike_values", "spike_heights"]].to_dataframe().dropna()
        rows = [[place, number(value), number(height)] for place, value, height in spikes.values]
        text = "Lone readings far from both their neighbours. They are counted like any other."
        header = ["Place", f"Reading ({unit})", f"From its neighbours ({unit})"]
        sections.append(Section("Spikes", text, table=Grid(header, rows)))
    table = result[[name for name in result.data_vars if result[name].dims == ("cycle",)]]
    tone: Any = "bad" if damage >= 1 else "doubt" if cautions or attrs.get("health") else "plain"
    return Content(verdict, tone, details, table, cautions, sections if total else [])
