"""The probability under a rising curve in the plane of two standard normal scores."""

import math

import numpy as np

from probmodels.arrays import Array
from probmodels.compiled import compiled

_STEP = 0.8  # along the diagonal; the trapezoidal rule converges fast on a Gaussian
_REACH = 24.0  # either way, where the normal density is below 1e-125


@compiled()
def below_curve(z: Array, curves: Array, out: Array) -> None:
    """For each row h of `curves`, given at the nodes `z`: P(U ≤ h(Z)), and its complement.

    Seen at 45°, a rising curve has a slope within ±1 however steep it is, so the integrand along
    it is smooth and the trapezoidal rule is accurate to 1e-6 with few points.
    """
    for row in range(len(curves)):
        h, k, below, above = curves[row], 0, 0.0, 0.0
        for i in range(int(2 * _REACH / _STEP) + 1):
            along = i * _STEP - _REACH
            while k < len(z) - 2 and z[k + 1] + h[k + 1] < along * math.sqrt(2):
                k += 1
            share = (along * math.sqrt(2) - z[k] - h[k]) / (z[k + 1] + h[k + 1] - z[k] - h[k])
            across = z[k] - h[k] + share * (z[k + 1] - h[k + 1] - z[k] + h[k])
            tail = math.erfc(abs(across) / 2) / 2
            weight = _STEP * math.exp(-along * along / 2) / math.sqrt(2 * np.pi)
            below += weight * (tail if across > 0 else 1 - tail)
            above += weight * (1 - tail if across > 0 else tail)
        out[row, 0], out[row, 1] = below, above
