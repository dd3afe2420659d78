"""What each case of a sweep comes to, and their order from the weakest."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from probmodels.io.results import described
from probmodels.reliability.core import targets
from probmodels.reliability.core.estimate import NO_SAFE_POINT
from probmodels.reliability.result import basis, reference


@dataclass(frozen=True)
class Standing:
    """`left` is the remaining life. `urgency` orders the cases, and is NaN where that is unknown."""

    method: str = ""
    lowest: float = np.nan
    left: float = np.nan
    age: float = np.nan
    urgency: float = np.nan


def governing(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The method that the case's own verdict would rest on, and the name of its β."""
    return reference(result), f"beta{basis(result)}"


def betas(one: xr.Dataset, name: str, end: str = "") -> xr.DataArray:
    """β or an `end` of its interval; else its lower bound; and −∞ where every point fails."""
    beta = one[name + end].fillna(one[name]).fillna(one[f"{name}_lower"])
    return beta.where(beta.notnull() | ~one.status.str.startswith(NO_SAFE_POINT), -np.inf)


def standing(result: xr.Dataset, age: float | None) -> Standing:
    """The remaining life is counted from `age`, or else from the last evidence or from new."""
    one, name = governing(result)
    method, lowest = one.method.item(), float(np.fmin.reduce(betas(one, name).values, axis=None))
    age = result.attrs.get("last_evidence_year", 0.0) if age is None else age
    if "required" in one:  # the hardest demand comes first
        sign = -1 if result.attrs["required_is"] == "least" else 1
        return Standing(method, lowest, urgency=sign * float(one.required))
    if "service_life" not in one or "target_beta" not in result.attrs:
        return Standing(method, lowest, urgency=lowest)
    status, life = one.service_life_status.values, one.service_life.values
    life = np.where(status == targets.BELOW_AT_START, 0, life)
    # A life beyond the horizon ranks as if it ended there, since no more is known.
    bound = np.where(status == targets.BEYOND_HORIZON, one.year.values[-1], life).min()
    return Standing(
        method, lowest, (bound if (life == bound).any() else np.nan) - age, age, bound - age
    )


def ranks(standings: list[Standing], axes: dict[str, int]) -> dict[str, xr.Variable]:
    def column(field: str) -> np.ndarray:
        return np.array([getattr(each, field) for each in standings]).reshape(list(axes.values()))

    dims, urgency, lowest = list(axes), column("urgency"), column("lowest")
    place = np.lexsort((lowest.ravel(), urgency.ravel())).argsort().reshape(urgency.shape) + 1
    found = {
        "case_rank": described(
            dims, np.where(np.isnan(urgency), np.nan, place), "1 for the weakest case"
        ),
        "case_method": described(dims, column("method").astype(object), "method that ranks it"),
        "lowest_beta": described(dims, lowest, "lowest β of the case"),
    }
    if not np.isnan(column("age")).all():
        found["case_age"] = described(dims, column("age"), "age now", "year")
        found["remaining_life"] = described(dims, column("left"), "life less the age now", "year")
    return found
