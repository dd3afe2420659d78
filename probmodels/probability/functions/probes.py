"""Which samples of a batch to evaluate again alone, and whether the two values agree."""

from collections.abc import Sequence

import numpy as np

from probmodels.arrays import Array

_LOOKED_AT = 4096  # samples, for a batch's centre and spread
_SAMPLES_PER_SPOT = 2048  # one single call takes about as long as this many samples of an array
_MOST_SPOTS = 8
_FIRST_SPOTS = 3  # the first batch is often the only one
_SAMPLES_PER_PROBE = 8  # at the least, so that checks stay a small share of the calls
_FIRST_PROBES = 16  # in the first batch, where every extreme is a record
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no random stream
_OF_SPREAD = 1e-5  # above the rounding of single precision, and too small to move β
_OF_VALUE = 1e-11  # the rounding of double precision, for points that are nearly the same


class Probes:
    """Mixing that moves most of a batch shows at any sample, and the rest shows in the tails. So
    each batch is probed at a few spots, and wherever it passes the extremes checked so far. Such
    records grow only as the logarithm of the number of samples."""

    def __init__(self) -> None:
        self._records: dict[tuple[int, int], float] = {}
        self._turn = 0

    def affordable(self, size: int) -> int:
        return max(size // _SAMPLES_PER_PROBE, 0 if self._turn else _FIRST_PROBES)

    def pick(self, inputs: Sequence[Array], outputs: Array, most: int) -> list[int]:
        """At most `most` samples, the most telling first."""
        size = outputs.shape[1]
        count = min(max(size // _SAMPLES_PER_SPOT, 1 if self._turn else _FIRST_SPOTS), _MOST_SPOTS)
        spots = [int((self._turn + k + 1) * _GOLDEN % 1 * size) for k in range(count)]
        self._turn += count
        picked = dict.fromkeys(spots[:1])
        for number, row in enumerate([*outputs, *inputs]):
            for sign, index in ((-1, int(row.argmin())), (1, int(row.argmax()))):
                value = np.inf if np.isnan(row[index]) else sign * row[index]
                if len(picked) < most and value > self._records.get((number, sign), -np.inf):
                    self._records[number, sign] = value
                    picked[index] = None
        picked |= dict.fromkeys([*_outermost(inputs, count), *spots])
        return list(picked)[:most]


def _outermost(inputs: Sequence[Array], count: int) -> list[int]:
    """The samples farthest from the batch's centre, for tails that no one input marks."""
    if not inputs:
        return []
    x = np.array([row[:_LOOKED_AT] for row in inputs], dtype=float)
    x -= x.mean(axis=1, keepdims=True)
    x *= x
    distance = (1 / np.maximum(x.mean(axis=1), np.finfo(float).tiny)) @ x
    return [int(index) for index in np.argpartition(distance, -count)[-count:]]


def spread(outputs: Array) -> Array:
    """Each output's interquartile range, which a few huge values do not widen."""
    rows = [row[np.isfinite(row)] for row in outputs[:, :_LOOKED_AT]]
    return np.array([np.ptp(np.percentile(row, [25, 75])) if row.size else 0.0 for row in rows])


def agree(outputs: Array, picked: list[int], alone: Array, noise: float) -> Array:
    """For each picked sample, whether its value in the batch is that of its single call."""
    together = outputs[:, picked]
    if np.array_equal(together, alone):
        return np.ones(len(picked), bool)
    slack = noise + _OF_SPREAD * spread(outputs)[:, None]
    return np.asarray(np.isclose(together, alone, _OF_VALUE, slack, equal_nan=True).all(axis=0))
