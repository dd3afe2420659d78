"""Chen, Dou and Chen (2025), *Study on Detail Fatigue Reliability of Composite Beams under Vehicle
Bridge Coupling Vibration*."""

from validation.composite_fatigue import crossings, lives, tables
from validation.composite_fatigue.drawings import FIGURES
from validation.composite_fatigue.lives import detail, life
from validation.composite_fatigue.tables import CYCLES, RANGES, TABLE_4
from validation.row import Row

__all__ = ["CYCLES", "FIGURES", "RANGES", "TABLE_4", "detail", "life", "rows"]


def rows() -> list[Row]:
    return [*tables.rows(), *crossings.rows(), *lives.rows()]
