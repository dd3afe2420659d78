"""What a fit of distributions has to say."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import special

from probmodels.errors import one_of
from probmodels.report.content import Content, Grid, Section, number
from probmodels.report.style import COLOURS, axes, legend, styled

LEVEL = 0.05  # the customary significance level
CLOSE = 2.0  # in AIC: the data do not tell such fits apart
_SMALL_SAMPLE = 30  # values, below which goodness-of-fit tests have little power


@styled
def probability(
    result: xr.Dataset, ax: Axes | None = None, *, families: Sequence[str] | None = None
) -> Axes:
    """The values on normal probability paper, with fitted distributions.

    Parameters
    ----------
    result
        A result of `fit`.
    ax
        The axes to draw on; without them, a figure is made.
    families
        The fitted distributions to draw, by name; the four with the lowest AIC by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax)
    known = [str(name) for name in result.distribution.values]
    scores = special.ndtri(result.probability.values)
    ax.plot(result.observed, scores, "o", ms=3, color="black", alpha=0.6, label="data", zorder=3)
    for index, name in enumerate(families or known[:4]):
        fitted = result.fitted.sel(distribution=one_of("families", name, known))
        style = "--" if index else "-"
        ax.plot(fitted, scores, style, color=COLOURS[index % len(COLOURS)], label=name)
    tails = [1e-6, 1e-4, 0.01, 0.1] if scores[-1] > 3.8 else [0.001, 0.01, 0.05, 0.2]
    ticks = [
        p for p in (*tails, 0.5, *(1 - p for p in tails)) if abs(special.ndtri(p)) <= scores[-1]
    ]
    ax.set_yticks(special.ndtri(ticks), [f"{100 * p:g}%" for p in ticks])
    unit = result.observed.attrs["units"]
    ax.set_xlabel(result.attrs["column"] + ("" if unit.startswith("those") else f" ({unit})"))
    ax.set_ylabel("probability of a smaller value")
    legend(ax)
    return ax


def _p(row: xr.Dataset, key: str) -> str:
    least = float(row[key]) * (int(row.resamples) + 1) < 1.5
    return ("≤ " if least else "") + number(row[key], ".3f")


def content(result: xr.Dataset) -> Content:
    table = result.drop_dims("probability")
    rows = [table.isel(distribution=index) for index in range(table.sizes["distribution"])]
    best, count = rows[0], int(result.attrs["count"])
    name, p = best.distribution.item(), float(best.ks_p)
    rejected = [test for test, key in (("K-S", "ks_p"), ("χ²", "chi2_p")) if best[key] <= LEVEL]
    tested = not np.isnan(p) and 1 / (int(best.resamples) + 1) <= LEVEL
    verdict = f"The best fit to the {count:,} values, by AIC, is {name}"
    if rejected:
        verdict += f", but it is rejected at the 5% level by {' and '.join(rejected)}."
    elif tested:
        verdict += "; neither K-S nor χ² rejects it at the 5% level."
    else:
        verdict += "; there are too few bootstrap samples to test it."

    cautions = result.attrs["left_out"].splitlines()
    if close := [row.distribution.item() for row in rows[1:] if row.aic - best.aic < CLOSE]:
        cautions.append(
            f"The data cannot tell {name} from {', '.join(close)} (AIC within {CLOSE:g}). "
            "Their tails differ, so try each in the study."
        )
    if name in ("uniform", "exponential", "gev"):
        other = next(
            (row for row in rows if row.distribution not in ("uniform", "exponential", "gev")), None
        )
        cautions.append(
            f"This {name} fit has a bound, and takes anything beyond it to be impossible, though failure "
            "comes from just that tail."
            + ("" if other is None else f" The next best is {other.line.item()}")
        )
    if count < _SMALL_SAMPLE:
        cautions.append(f"With {count} values the tests reject little, and the fit is uncertain.")
    cautions.append(f"Probabilities below about 1 in {count:,} are extrapolated from the family.")

    header = ["Distribution", "Mean", "Std", "ΔAIC", "K-S (rank)", "p", "χ² (rank)", "p"]
    ranking = [
        [
            row.distribution.item(), number(row["mean"]), number(row["std"]),
            number(row.aic - best.aic, ".1f"), f"{number(row.ks, '.3g')} ({int(row.ks_rank)})",
            _p(row, "ks_p"), f"{number(row.chi2, '.1f')} ({int(row.chi2_rank)})", _p(row, "chi2_p"),
        ]
        for row in rows
    ]  # fmt: skip
    method = (
        f"Fitted by maximum likelihood, best AIC first. χ² has {result.attrs['classes']} classes of "
        f"equal probability. The p-values come from {int(table.resamples.max()):,} samples of each "
        "fit, fitted afresh, so they allow for the fitted parameters. A small p rejects the family."
    )
    lines = Grid(["Line"], [[row.line.item()] for row in rows])
    return Content(
        verdict,
        "plain" if tested and not rejected else "doubt",
        [f"For a study's [variables]: {best.line.item()}"],
        table,
        cautions,
        [
            Section("Ranking", method, table=Grid(header, ranking), brief=True),
            Section("Probability plot", "A normal distribution is straight here.", [probability]),
            Section("For a study", "Paste one line under [variables].", table=lines),
        ],
    )
