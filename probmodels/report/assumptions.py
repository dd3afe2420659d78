"""What the inputs rest on."""

import json
from collections.abc import Iterator

import xarray as xr

from probmodels.report.content import Grid, Section


def stated_bases(result: xr.Dataset) -> dict[str, str]:
    return dict(json.loads(result.attrs.get("input_basis", "{}")))


def sections(result: xr.Dataset) -> Iterator[Section]:
    """The inputs with a basis, but for those in the table of random variables."""
    listed = result["variable"].values if result.attrs["kind"] == "reliability" else ()
    values = json.loads(result.attrs.get("input_values", "{}"))
    rows = [
        [name, values[name], basis] if values else [name, basis]
        for name, basis in stated_bases(result).items()
        if name not in listed
    ]
    if rows:
        yield Section(
            "Other inputs, and their basis" if len(listed) else "Inputs, and their basis",
            "A default is the member's own value for an input that was not given.",
            table=Grid(["Input", *["Value"] * bool(values), "Basis"], rows),
        )
