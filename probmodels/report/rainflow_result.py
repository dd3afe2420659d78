"""A record's cycles as a result."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from probmodels.errors import InputError, between, one_of
from probmodels.fatigue import sn
from probmodels.fatigue.monitoring import LISTED_CYCLES, Channel, Weighing, monitor
from probmodels.io.data_table import Column
from probmodels.io.records import Signals, StressRecord
from probmodels.io.results import described, provenance

# Attributes of one column's result, and variables over `channel` in that of several.
OWN_ATTRS = ["column", "unit", "points", "reversals", "merged", "state", "health"]
_SPIKES = 10  # that a result lists


def counted(
    record: StressRecord, columns: Sequence[Column] = (), *, residue: str = "half",
    slope: float = 3.0, category: float | None = None, mean_stress: str | None = None,
    strength_mpa: float | None = None, every_cycle: bool = False,
    progress: Callable[[str, float | None], None] | None = None,
) -> xr.Dataset:  # fmt: skip
    """Each column's cycles and equivalent range, and its damage if there is a `category`."""
    between("slope", slope, 1, 50)
    if mean_stress is not None:
        one_of("--mean-stress", mean_stress, ("goodman", "gerber", "swt"))
    if (mean_stress in ("goodman", "gerber")) and strength_mpa is None:
        raise InputError("--strength", f"is missing; {mean_stress} needs the tensile strength.")
    if mean_stress is None and strength_mpa is not None:
        raise InputError("--strength", "does nothing alone; give --mean-stress too.")
    curve = None if category is None else sn.SNCurve.eurocode(category)
    correct = None
    if mean_stress is not None:
        correct = partial(sn.mean_stress_corrected, method=mean_stress, strength_mpa=strength_mpa)
    signals = Signals(record, columns, curve is not None or correct is not None, progress)
    found = monitor(
        signals, residue=residue, weighing=Weighing(slope, curve, correct),
        listed=np.inf if every_cycle else LISTED_CYCLES,
    )  # fmt: skip
    each = [_of_channel(channel, signals, index) for index, channel in enumerate(found)]
    names = [file.name if isinstance(file, Path) else "the data" for file in signals.timeline.files]
    name = names[0] if len(names) == 1 else f"{len(names):,} files, {names[0]} to {names[-1]}"
    notes = signals.notes()
    if len(each) == 1:
        result, notes = each[0], notes + each[0].attrs["health"].splitlines()
    else:
        result = _side_by_side(each, signals.labels)
    attrs = {
        "kind": "rainflow", "title": f"Cycles of {name}", "residue_rule": residue, "slope": slope,
        "category": category, "mean_stress": mean_stress, "strength_mpa": strength_mpa,
        "remarks": "\n".join(notes),
    }  # fmt: skip
    given = {key: value for key, value in attrs.items() if value is not None}
    return result.assign_attrs(provenance() | given)


def _of_channel(channel: Channel, signals: Signals, index: int) -> xr.Dataset:
    label, unit = signals.labels[index], signals.units[index]
    cycles, weighing, matrix, health = (
        channel.cycles(),
        channel.weighing,
        channel.matrix,
        channel.health,
    )
    spikes = health.spikes()[:_SPIKES]
    spikes += [(np.nan, np.nan, "")] * (_SPIKES - len(spikes))
    heights, values, places = map(np.array, zip(*spikes, strict=True))
    data = {
        "ranges": described("cycle", cycles.ranges, "range", unit),
        "means": described("cycle", cycles.means, "mean", unit),
        "counts": described("cycle", cycles.counts, "count: 1 or 0.5, or more if merged"),
        "residue": described("reversal", cycles.residue, "unclosed reversals", unit),
        "equivalent_range": described((), channel.equivalent_range(), "equivalent range", unit),
        "matrix": described(("range_class", "mean_class"), matrix.counts, "cycles in each class"),
        "range_edges": described("range_edge", matrix.edges(0), "edges of the classes of range", unit),
        "mean_edges": described("mean_edge", matrix.edges(1), "edges of the classes of mean", unit),
        "spike_places": described("spike", places, "where a spike is"),
        "spike_values": described("spike", values, "the reading at a spike", unit),
        "spike_heights": described("spike", heights, "a spike's distance from its neighbours", unit),
    }  # fmt: skip
    if weighing.correct is not None:
        corrected = weighing.correct(cycles.ranges, cycles.means)
        data["corrected_ranges"] = described("cycle", corrected, "range at zero mean stress", unit)
    days = sorted((day for day in channel.days if day is not None), key=signals.timeline.day_order)
    if weighing.curve is not None:
        data["damage"] = described((), sum(d.damage for d in channel.days.values()), "Miner's sum")
    coords: dict[str, Any] = {
        "cycle": described("cycle", np.arange(len(cycles.ranges)) + 1, "number of the cycle")
    }
    if days:
        coords["day"] = described("day", [signals.timeline.day_label(day) for day in days], "day")
        own, total = (
            [channel.days[day] for day in days],
            sum(d.power for d in channel.days.values()),
        )
        data |= {
            "daily_readings": described("day", [day.readings for day in own], "readings"),
            "daily_cycles": described("day", [day.cycles for day in own], "cycles added"),
            "daily_largest_range": described("day", [day.spread for day in own], "highest less lowest reading", unit),
            "daily_share": described("day", [day.power / (total or 1) for day in own], "share of Σ n·Sᵐ"),
        }  # fmt: skip
        if weighing.curve is not None:
            data["daily_damage"] = described(
                "day", [day.damage for day in own], "Miner's sum added"
            )
    attrs = {
        "column": label, "unit": unit, "points": health.readings, "reversals": channel.reversals,
        "merged": int(channel.listing.merged), "state": health.state(),
        "health": "\n".join(health.cautions(label, unit)),
    }  # fmt: skip
    return xr.Dataset(data, coords, attrs)


def _side_by_side(each: list[xr.Dataset], labels: list[str]) -> xr.Dataset:
    """Over `channel`, with shorter lists filled out by NaN."""
    longest = {dim: max(own.sizes[dim] for own in each) for dim in ("cycle", "reversal")}
    padded = [
        own.drop_vars("cycle")
        .pad({dim: (0, size - own.sizes[dim]) for dim, size in longest.items()}, keep_attrs=True)
        .assign({key: own.attrs[key] for key in OWN_ATTRS})
        for own in each
    ]
    result = xr.concat(padded, "channel", data_vars="all", combine_attrs="drop_conflicts")
    result.attrs = {}
    return result.assign_coords(channel=labels, cycle=np.arange(longest["cycle"]) + 1)
