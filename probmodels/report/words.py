"""A result as a few lines of text."""

import xarray as xr

from probmodels.report.output import describe


def summary(result: xr.Dataset) -> str:
    """The report's verdict, and every reason to doubt it.

    Parameters
    ----------
    result
        Any result that `save` takes.

    Returns
    -------
    str
        The verdict, its details, and a line that starts with "!" for each caution.
    """
    content = describe(result)
    return "\n".join(
        [content.verdict, *content.details, *(f"! {line}" for line in content.cautions)]
    )
