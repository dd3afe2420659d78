"""A paper's figures, redrawn from the product with the printed points on them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from validation.provenance import watch

# Printed values look the same in every figure: `axes.plot(x, y, **PRINTED)`.
PRINTED: dict[str, Any] = {"linestyle": "none", "marker": "o", "mfc": "white", "zorder": 3}
# A palette keeps each file near 15 kB.
COLOURS = 64


@dataclass(frozen=True)
class Plot:
    """An entry of a paper's `FIGURES`. `draw` takes one Axes for each of the `panels`."""

    name: str
    caption: str
    draw: Callable[..., object]
    panels: int = 1

    def file(self, paper: str) -> str:
        return f"{paper}-{self.name}.png"

    def save(self, paper: str, folder: Path) -> Path:
        figure = Figure((min(2.4 + 3.6 * self.panels, 10), 3.8), dpi=100, layout="constrained")
        panels = figure.subplots(1, self.panels, squeeze=False)[0]
        if not watch(lambda: self.draw(*panels))[1]:
            raise AssertionError(f"{self.file(paper)} is drawn without the product")
        for axes in panels:
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
            if axes.get_legend() is None and axes.get_legend_handles_labels()[0]:
                axes.legend(fontsize="small")
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / self.file(paper)
        figure.savefig(path)
        with Image.open(path) as image:
            small = image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
        small.save(path, optimize=True)
        return path
