"""The elastic properties of a stiffened steel box whose faces have lost some thickness."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.members.member import Positive, median
from probmodels.schema import Table, choice, integer

_NO_AREA_MM2 = 1e-9  # a section that has rusted away has no resistance, rather than NaN


class Flange(Table):
    width_mm: Positive
    thickness_mm: Positive


class Webs(Table):
    """Vertical. The two outer ones stand at the edges of the narrower flange."""

    thickness_mm: Positive
    count: Annotated[int, integer(2, 50)] = 2


class Stiffeners(Table):
    """Flat bars inside the box. On the webs, `count` is for each web, evenly spaced."""

    on: Annotated[str, choice("top_flange", "bottom_flange", "webs")]
    count: Annotated[int, integer(1, 500)]
    height_mm: Positive
    thickness_mm: Positive


class Part(NamedTuple):
    """An area, the height of its centroid above the soffit, and its own radius of gyration squared."""

    area: Any
    level: Any
    gyration_squared: Any


class Properties(NamedTuple):
    area_mm2: Array
    inertia_mm4: Array
    modulus_mm3: Array


class BoxSection(Table):
    depth_mm: Positive
    top_flange: Flange
    bottom_flange: Flange
    webs: Webs
    stiffeners: list[Stiffeners] = []

    @model_validator(mode="after")
    def _fits(self) -> Self:
        flanges = self.top_flange, self.bottom_flange
        clear = median(self.depth_mm) - sum(median(flange.thickness_mm) for flange in flanges)
        width = min(median(flange.width_mm) for flange in flanges)
        if clear <= 0:
            raise InputError("depth_mm", "leaves no room between the flanges; give it in mm.")
        if width <= self.webs.count * median(self.webs.thickness_mm):
            raise InputError("webs", "are wider than a flange; give the widths in mm.")
        for number, bars in enumerate(self.stiffeners, 1):
            along, across = (clear, width) if bars.on == "webs" else (width, clear)
            if bars.count * median(bars.thickness_mm) >= along or median(bars.height_mm) >= across:
                raise InputError(
                    f"stiffeners[{number}]", "do not fit in the box; check their size."
                )
        return self

    def properties(self, deck: Any = 0.0, outside: Any = 0.0, inside: Any = 0.0) -> Properties:
        """After a loss in mm from the top face, the other outer faces, and the inner ones.

        Each plate thins about its own faces; the loss from the plates' narrow edges is left out.
        """
        top, bottom, webs = self.top_flange, self.bottom_flange, self.webs
        ceiling, floor = self.depth_mm - top.thickness_mm, bottom.thickness_mm
        box = np.minimum(top.width_mm, bottom.width_mm)
        clear = ceiling - floor
        left = _left(webs.thickness_mm - outside - inside)
        thickness = 2 * left + (webs.count - 2) * _left(webs.thickness_mm - 2 * inside)
        parts = [
            _plate(box, ceiling + inside, self.depth_mm - deck),
            _plate(top.width_mm - box, ceiling + outside, self.depth_mm - deck),
            _plate(box, outside, floor - inside),
            _plate(bottom.width_mm - box, outside, floor - outside),
            _plate(thickness, floor, ceiling),
        ]
        for bars in self.stiffeners:
            total = bars.count * _left(bars.thickness_mm - 2 * inside)
            if bars.on == "webs":
                levels = (clear / (bars.count + 1)) ** 2 * (bars.count**2 - 1) / 12
                gyration = levels + (total / bars.count) ** 2 / 12
                parts.append(Part(webs.count * total * bars.height_mm, floor + clear / 2, gyration))
            elif bars.on == "top_flange":
                parts.append(_plate(total, ceiling - bars.height_mm, ceiling))
            else:
                parts.append(_plate(total, floor, floor + bars.height_mm))
        area: Any = sum(part.area for part in parts)
        centroid = sum(part.area * part.level for part in parts) / np.maximum(area, _NO_AREA_MM2)
        inertia: Any = sum(p.area * (p.gyration_squared + (p.level - centroid) ** 2) for p in parts)
        highest = self.depth_mm - np.minimum(deck, top.thickness_mm)
        farthest = np.maximum(centroid - np.minimum(outside, floor), highest - centroid)
        return Properties(area, inertia, inertia / farthest)


def _left(thickness: Any) -> Any:
    return np.maximum(thickness, 0)


def _plate(width: Any, low: Any, high: Any) -> Part:
    if not np.any(width):
        return Part(0.0, 0.0, 0.0)
    height = _left(high - low)
    return Part(width * height, (low + high) / 2, height**2 / 12)
