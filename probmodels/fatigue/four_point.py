"""The compiled loop of rainflow counting.

The four-point rule closes the same cycles as ASTM E1049's three-point rule, and needs no starting
point, so a count can go on from its residue. It compares values, never their rounded differences.
"""

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.compiled import compiled

LARGEST = 1e300  # so that no range overflows
_BLOCK = 2048  # points, whose reversals stay in the processor's first cache
_FEW = 32  # reversals, which are not worth a sweep
_STALLED = 0.8  # a sweep that keeps more than this share gains too little to repeat


@compiled(inline="always")
def _reversals(
    block: Array, last: float, rising: int, slopes: Indices, reversals: Array
) -> tuple[int, int]:
    """Fill `reversals` from a block that follows the value `last`. Returns how many there are, or -1 if
    a value is not finite, and whether the block ends rising."""
    up, down, finite = slopes[0], slopes[1], abs(block[0]) < LARGEST
    up[0], down[0] = block[0] > last, block[0] < last
    for i in range(1, len(block)):
        finite &= abs(block[i]) < LARGEST
        up[i], down[i] = block[i] > block[i - 1], block[i] < block[i - 1]
    # Noise defeats branch prediction, so write every point and keep only the reversals.
    kept = 0
    for i in range(len(block)):
        now = up[i] | (rising & ~down[i])
        reversals[np.uint64(kept)] = last
        kept += now ^ rising
        rising, last = now, block[i]
    return kept if finite else -1, rising


@compiled(inline="always")
def _sweep(
    reversals: Array, kept: int, sign: float, ranges: Array, means: Array, found: int
) -> tuple[int, int]:
    """Close every cycle that lies between its two neighbours, with no branch to mispredict.

    `sign` is positive if the first reversal is a peak. Returns the new `kept` and `found`.
    """
    a, b, c = reversals[0], reversals[1], reversals[2]
    left, second = 1, False
    for i in range(3, kept):
        d = reversals[np.uint64(i)]
        sign = -sign
        closes = (min(sign * (d - b), sign * (c - a)) >= 0) & (not second)
        k = np.uint64(found)
        ranges[k], means[k], reversals[np.uint64(left)] = abs(b - c), 0.5 * (b + c), b
        found += int(closes)
        left += not (closes | second)
        a, b, c, second = b, c, d, closes
    reversals[left] = b
    left += not second
    reversals[left] = c
    return left + 1, found


@compiled()
def count_pieces(
    values: Array, starts: Indices, stops: Indices, halves: bool,
    ranges: Array, means: Array, counts: Array, stack: Array, ends: Indices,
) -> tuple[int, int]:  # fmt: skip
    """Count each `values[start:stop]`, and note in `ends` where its cycles end.

    `stack` is left holding the residues, with NaN between them. Returns the number of cycles and
    the stack's height, or -1 for both if a value is not finite.
    """
    reversals, slopes = np.empty(_BLOCK + 1), np.empty((2, _BLOCK), np.int64)
    found = top = 0
    for piece in range(len(starts)):
        start, stop = starts[piece], stops[piece]
        if stop > start:
            if top:
                stack[top] = np.nan
                top += 1
            base, last, opened = top, values[start], found
            stack[top] = last
            top += 1
            while start < stop and values[start] == last:
                start += 1
            if not abs(last) < LARGEST:
                return -1, -1
            rising = np.int64(start < stop and values[start] > last)
            sign = 1.0 if rising else -1.0  # of the next reversal: positive for a peak
            for first in range(start, stop, _BLOCK):
                block = values[first : min(first + _BLOCK, stop)]
                kept, rising = _reversals(block, last, rising, slopes, reversals)
                if kept < 0:
                    return -1, -1
                last = block[-1]
                if first + _BLOCK >= stop:
                    reversals[kept] = last
                    kept += 1
                while kept >= _FEW:
                    before = kept
                    kept, found = _sweep(reversals, kept, sign, ranges, means, found)
                    if kept > _STALLED * before:
                        break
                for i in range(kept):
                    d = reversals[i]
                    while top - base >= 3:
                        a, b = stack[np.uint64(top - 3)], stack[np.uint64(top - 2)]
                        c = stack[np.uint64(top - 1)]
                        if min(sign * (d - b), sign * (c - a)) < 0:
                            break
                        k = np.uint64(found)
                        ranges[k], means[k] = abs(b - c), 0.5 * (b + c)
                        found += 1
                        top -= 2
                    stack[np.uint64(top)] = d
                    top += 1
                    sign = -sign
            for i in range(opened, found):
                counts[i] = 1.0
            if halves:
                for i in range(base, top - 1):
                    b, c = stack[i], stack[i + 1]
                    ranges[found], means[found], counts[found] = abs(b - c), 0.5 * (b + c), 0.5
                    found += 1
        ends[piece] = found
    return found, top
