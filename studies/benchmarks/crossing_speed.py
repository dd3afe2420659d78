"""Our crossings against a plain NumPy Runge-Kutta loop: python -m studies.benchmarks.crossing_speed."""

from functools import cache, partial
from typing import Any

import numpy as np

import probmodels as pm
from studies.benchmarks.reference_crossing import equations, runge_kutta
from studies.benchmarks.timing import peak_megabytes, seconds

SPAN, RIGIDITY, MASS, RATIO, SPEED, APPROACH = 45.0, 1.2e11, 14_000.0, 0.015, 20.0, 30.0
TRUCK = pm.Vehicle.hs20()


@cache
def bridge(modes: int) -> Any:
    return pm.Bridge.beam(
        spans=[SPAN], EI=RIGIDITY, mass=MASS, damping=RATIO, modes=modes, section_modulus=0.35
    )


def batch(modes: int, count: int, workers: int | None) -> None:
    pm.count_crossings(
        bridge(modes), TRUCK, np.full(count, SPEED), "B", approach=APPROACH, workers=workers
    )


def row(modes: int) -> str:
    road = pm.Road.iso("B", 110, start=-45, seed=1)
    derivative, rest, midspan = equations(
        SPAN, RIGIDITY, MASS, RATIO, modes, TRUCK, SPEED, road, APPROACH
    )
    ours = pm.cross(bridge(modes), pm.Passage(TRUCK, SPEED), road, approach=APPROACH)
    end = float(ours.time[-1])

    def theirs(dt: float) -> tuple[Any, Any]:
        steps = int(end / dt)
        with np.errstate(all="ignore"):
            return dt * np.arange(steps + 1), midspan(runge_kutta(derivative, rest, dt, steps))

    exact = theirs(1e-4)

    def error(time: Any, rise: Any) -> float:
        return float(np.abs(rise - np.interp(time, *exact)).max() / np.abs(exact[1]).max())

    # The peer gets the longest step that is stable and as accurate as ours.
    allowed = error(ours.time.values, ours.deflection.values[:, 0])
    dt = next(dt for dt in 0.016 / 1.2 ** np.arange(30) if error(*theirs(dt)) <= allowed)
    peer = seconds(partial(theirs, dt))
    # In turns, so that a slow spell of the machine falls on both.
    turns = [[seconds(partial(batch, modes, 4096, n), 1) for n in (1, None)] for _ in range(6)]
    one, every = np.median(turns, axis=0) / 4096
    return (
        f"| {modes} | {allowed:.2%} | {1e3 * dt:.1f} ms | {1e3 * ours.attrs['step']:.1f} ms | {1 / one:,.0f} "
        f"| {peer / one:.0f} × | {one / every:.2f} × |"
    )


if __name__ == "__main__":
    print(
        "| Modes | Error | Peer's step | Ours | Crossings/s, one core | Over the peer | All cores over one |"
    )
    print("|---" * 7 + "|")
    for modes in (5, 10):
        print(row(modes))
    code = "from studies.benchmarks.crossing_speed import batch; batch(5, 10_000, None)"
    print(f"\nPeak memory for 10,000 crossings down to cycles: {peak_megabytes(code):.0f} MB")
