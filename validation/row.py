"""One printed number, ours, and how the two stand."""

from dataclasses import dataclass, field
from typing import Literal

Status = Literal["reproduced", "fitted", "predicted", "differs", "uncheckable"]
By = Literal["product", "arithmetic"]

MEANINGS: dict[Status, str] = {
    "reproduced": "Computed from printed inputs alone, within the tolerance",
    "fitted": "Used to identify an input that the paper omits, or repeats such a row. It never counts as agreement",
    "predicted": "Computed with fitted or assumed inputs, not used to find them, and within the tolerance",
    "differs": "Outside the tolerance; the note gives the cause, if known",
    "uncheckable": "The note names what is missing",
}


@dataclass(frozen=True)
class Row:
    """`noise` is how far a seeded simulation's value may move on another machine.

    `by` is set by `validation.provenance.by_product` alone, which sees the product being called.
    """

    quantity: str
    printed: float | str
    computed: float | None
    status: Status
    tolerance: float = 0.0
    note: str = ""
    noise: float = 0.0
    by: By = field(default="arithmetic", init=False)

    @property
    def holds(self) -> bool:
        if self.computed is None or isinstance(self.printed, str):
            return self.status == "uncheckable" and self.computed is None and bool(self.note)
        gap = abs(self.computed - self.printed)
        if self.status == "differs":
            return gap > self.tolerance
        return self.status != "uncheckable" and gap <= self.tolerance
