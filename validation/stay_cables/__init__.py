"""Li, Yang and Xia (received 2019), *Analysis of Corrosion Effect on Fatigue Reliability of Stay
Cables under Traffic and Wind*."""

from validation.row import Row
from validation.stay_cables import bridge, grades, growing
from validation.stay_cables.drawings import FIGURES

__all__ = ["FIGURES", "rows"]


def rows() -> list[Row]:
    return [*growing.law_rows(), *bridge.rows(), *grades.rows(), *growing.rows()]
