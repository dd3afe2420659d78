"""The cables' stresses under traffic and wind, on an assumed bridge of the paper's type."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import probmodels as pm
from validation.provenance import by_product, shared
from validation.row import Row

# Only the count of stays is in the paper's text. All else here is assumed.
BRIDGE: dict[str, Any] = {
    "spans": [305, 628, 305], "piers": [246.5], "damping": 0.005, "modes": 40,
    "deck": {"EI": 1.0e12, "EA": 3.6e11, "mass": 22000},
    "towers": {"above": 150, "below": 45, "EI": 1.2e13, "EA": 1.4e12, "mass": 100_000},
    "stays": {
        "count": 20, "side": {"first": 21.5, "spacing": 14.8},
        "main": {"first": 21.5, "spacing": 15}, "zone": [105, 146], "density": 8400,
        "dead_stress_mpa": 450,
    },
}  # fmt: skip
TRAFFIC: dict[str, Any] = {
    "lanes": [{"direction": way, "vehicles_per_day": 5000, "speed": 20} for way in (1, -1)],
    "classes": [
        {
            "name": "two axles", "share": 0.6, "axle_shares": [0.35, 0.65], "spacings": [4.5],
            "weight_kn": {"dist": "lognormal", "mean": 150, "cov": 0.35},
        },
        {
            "name": "articulated", "share": 0.4, "axle_shares": [0.15, 0.35, 0.5],
            "spacings": [4, 8], "weight_kn": {"dist": "lognormal", "mean": 480, "cov": 0.3},
        },
    ],
}  # fmt: skip
WIND: dict[str, Any] = {
    "speed": {"dist": "weibull", "mean": 7, "cov": 0.6},
    "deck_width": 38, "lift": -0.2, "lift_slope": 4.5, "drag": 0.1,
}  # fmt: skip
LARGEST_EQUIVALENT, LARGEST_RANGE = {"J1": 34, "J20": 20}, 165.8  # MPa; the range is J20's
FOLLOWED = ("A6", "J1", "J20")
BLOCK_SECONDS, FEW_BLOCKS = 300, 4
_NOISE = 0.3  # of the largest value in so short a simulation


@shared
def structure() -> pm.Bridge:
    return pm.CableStayed(**BRIDGE).build([])


def _following(cables: tuple[str, ...]) -> pm.Bridge:
    names = [str(response) for response in structure().responses]
    return structure().only([names.index(f"{cable}-left") for cable in cables])


def member(blocks: int, cables: tuple[str, ...]) -> pm.StayCables:
    """Those cables of the left tower under random traffic and wind, in the paper's view."""
    simulated = {"bridge": _following(cables), "traffic": TRAFFIC, "wind": WIND}
    return pm.StayCables(
        view="held",
        loading={"simulated": simulated | {"blocks": blocks, "block_seconds": BLOCK_SECONDS}},
    )


@shared
def histories() -> xr.Dataset:
    """One block of traffic alone, coupled to the bridge on a road of ISO class A."""
    arrivals = pm.RandomTraffic(**TRAFFIC).block(BLOCK_SECONDS, np.random.default_rng(1))
    road = pm.Road.iso("A", sum(BRIDGE["spans"]) + 200, start=-100, seed=1)
    return pm.cross(_following(FOLLOWED), [pm.Passage(*a) for a in arrivals], road, approach=20)


def rows() -> list[Row]:
    note = "The bridge's model and the statistics of its traffic and wind are not printed."
    printed: dict[str, float | str] = {
        "Worst cable": "A6",
        "Cables with a low β": "J5 to J10, A5 to A8",
        "Least loss of life over the cables, grades IV and V, %": 1,
    }
    missing = [Row(name, value, None, "uncheckable", note=note) for name, value in printed.items()]
    return [*_stresses(), *missing]


@by_product
def _stresses() -> Iterator[Row]:
    blocks = member(FEW_BLOCKS, FOLLOWED).analyse(seed=1)
    j1, j20 = (blocks.block_stress_range.sel(cable=f"{c}-left").max().item() for c in ("J1", "J20"))
    note = (
        f"On an assumed bridge, from {FEW_BLOCKS} blocks of {BLOCK_SECONDS} s of assumed traffic and "
        "wind, with B = 6. The paper prints none of these, so a miss says little of it. Our stays "
        "bear a cycle every ten seconds or so, a thousandth of the paper's calibration."
    )
    printed = LARGEST_EQUIVALENT["J1"]
    yield Row("Largest S_eq of J1, MPa", printed, j1, "differs", 0.5, note, noise=_NOISE * j1)
    ratio = printed / LARGEST_EQUIVALENT["J20"]
    yield Row(
        "Largest S_eq, J1 over J20", ratio, j1 / j20, "differs", ratio * (0.5 / 34 + 0.5 / 20),
        note, noise=_NOISE * j1 / j20,
    )  # fmt: skip
    largest = float(pm.rainflow(histories().stress.sel(detail="J20-left").values).ranges.max())
    yield Row(
        "Largest stress range of J20, MPa", LARGEST_RANGE, largest, "differs", 0.05,
        f"By rainflow of {BLOCK_SECONDS} s of the assumed traffic alone. The paper's includes wind.",
        noise=_NOISE * largest,
    )  # fmt: skip
