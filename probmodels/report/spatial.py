"""The report's sections on a member with a mesh."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from probmodels.errors import InputError
from probmodels.reliability.result import reference
from probmodels.report.content import Grid, Section, number
from probmodels.report.reliability_plots import at_year, when
from probmodels.report.style import COLOURS, axes, legend, styled


def sections(result: xr.Dataset) -> Iterator[Section]:
    if "failure_location" in result and reference(result).failure_location.notnull().any():
        text = "A failure is shared equally among the elements that fail in it."
        yield Section("Where it is likely to fail", text, [location])
    if "resistance_uniform_mean" in result:
        at = result.isel(year=np.unique(np.linspace(0, result.year.size - 1, 4).astype(int)))
        names = [
            f"resistance{kind}_{part}"
            for kind in ("", "_uniform")
            for part in ("mean", "std", "q05")
        ]
        rows = [
            [f"{y:g}", *(number(at[name].sel(year=y)) for name in names)] for y in at.year.values
        ]
        header = ["Year", "Mean", "Std", "5%", "Mean if uniform", "Std if uniform", "5% if uniform"]
        yield Section(
            "Capacity, with and without spatial variation",
            f"The midspan moment that the beam can carry, in {result.resistance_mean.units}, before any "
            "evidence. “Uniform” gives each field one random value all along, and uses no readings.",
            [capacity],
            Grid(header, rows),
        )


@styled
def location(result: xr.Dataset, ax: Axes | None = None, *, year: float | None = None) -> Axes:
    """Each element's share of pf.

    Parameters
    ----------
    result
        A result of `solve` or `run` for a problem with a mesh.
    ax
        The axes to draw on; without them, a figure is made.
    year
        The age to show, in years; the nearest one assessed is taken. By default, the last that has
        failures.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax)
    if "failure_location" not in result:
        raise InputError(
            "result", "has no locations; solve a problem with a mesh by auto, is or mcs."
        )
    one = reference(result)
    one = at_year(
        one.dropna("year", subset=["failure_location"]) if "year" in one.dims else one, year
    )
    ax.bar(one.x, 100 * one.failure_location, 1.8 * float(one.x[0]), color=COLOURS[0])
    ax.set(
        xlabel=f"Position along the member ({one.x.units})", ylabel=f"Share of pf{when(one)} (%)"
    )
    return ax


@styled
def capacity(result: xr.Dataset, ax: Axes | None = None, *, year: float | None = None) -> Axes:
    """The distribution of a member's resistance.

    Parameters
    ----------
    result
        The result of a member's study.
    ax
        The axes to draw on; without them, a figure is made.
    year
        The age to show, in years; the nearest one assessed is taken. By default, the last.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax)
    if "resistance_quantile" not in result:
        raise InputError("result", "has no resistance; it comes with a member's study.")
    at = at_year(result, year)
    for kind, label, colour in (
        ("", "as modelled", COLOURS[0]),
        ("_uniform", "if uniform", COLOURS[1]),
    ):
        if f"resistance{kind}_quantile" in at:
            ax.plot(at[f"resistance{kind}_quantile"], at.probability, color=colour, label=label)
    ax.set(xlabel=f"Capacity{when(at)} ({at.resistance_mean.units})", ylabel="Probability of less")
    legend(ax)
    return ax
