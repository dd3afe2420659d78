"""Rainflow counting against two peers, on the same signals and with their counts compared.

pip install rainflow typhoon-rainflow; python -m studies.benchmarks.rainflow_speed
"""

from collections import Counter
from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.signal import lfilter

from probmodels.arrays import Array
from probmodels.fatigue.rainflow import count_many, rainflow
from studies.benchmarks.timing import seconds

POINTS = 1_000_000


def signals() -> dict[str, Array]:
    """Rounded to single precision, which typhoon needs, so that all three see the same values."""
    noise = np.random.default_rng(0).standard_normal(POINTS)
    ringing = lfilter([1], [1, -2 * 0.99 * np.cos(0.2), 0.99**2], noise)
    named = {"white noise": noise, "random walk": noise.cumsum(), "narrow band": ringing}
    return {name: signal.astype(np.float32) for name, signal in named.items()}


def totals(cycles: Iterable[tuple[float, ...]]) -> Counter:
    found = Counter()
    for size, mean, count, *_ in cycles:
        found[size, mean] += count
    return found


def main() -> None:
    try:
        import rainflow as package
        import typhoon
    except ImportError:
        raise SystemExit("This needs: pip install rainflow typhoon-rainflow") from None

    print("| Signal | Million points/s | × rainflow | Same cycles ", end="")
    print("| × typhoon | × typhoon, 64 bins | Cycles, typhoon less ours |")
    print("|---|---|---|---|---|---|---|")
    for name, single in signals().items():
        signal = single.astype(float)
        values = signal.tolist()  # the package is fastest on a list
        ours = rainflow(signal)
        same = totals(zip(ours.ranges, ours.means, ours.counts, strict=True)) == totals(
            package.extract_cycles(values)
        )
        closed, left = typhoon.rainflow(single)
        extra = sum(closed.values()) + (len(left) - 1) / 2 - ours.counts.sum()
        time = seconds(partial(rainflow, signal), 15)
        plain = seconds(lambda values=values: list(package.extract_cycles(values)))
        rust = seconds(partial(typhoon.rainflow, single), 7)
        # Unbinned, typhoon spends most of its time on a dict; with bins it is at its fastest.
        binned = seconds(partial(typhoon.rainflow, single, bin_size=np.ptp(signal) / 64), 7)
        print(
            f"| {name} | {POINTS / time / 1e6:.0f} | {plain / time:.0f} | {same} "
            f"| {rust / time:.1f} | {binned / time:.1f} | {extra:g} |"
        )
    offsets = np.arange(0, POINTS, 3000)
    time = seconds(partial(count_many, signal, offsets), 15)
    print(f"\ncount_many: {(len(offsets) - 1) / time:,.0f} {name} signals of 3,000 points a second")


if __name__ == "__main__":
    main()
