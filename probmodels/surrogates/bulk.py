"""A chaos expansion at very many points, in one compiled pass that stays in the first cache."""

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.compiled import compiled

_BLOCK = 256  # points, whose table of polynomials fits that cache


@compiled(fastmath={"contract"})
def add_up(recurrence: Array, terms: Indices, coefficients: Array, z: Array, out: Array) -> None:
    """Add each output's value to `out`, over (output, point)."""
    table, product = np.ones((len(z), terms.max() + 1, _BLOCK)), np.empty(_BLOCK)
    for start in range(0, z.shape[1], _BLOCK):
        size = min(_BLOCK, z.shape[1] - start)
        for i in range(len(z)):
            points = z[i][start : start + size]
            for k in range(terms[:, i].max()):
                a, scale = recurrence[i, 0, k], 1 / recurrence[i, 1, k + 1]
                b = recurrence[i, 1, k] if k else 0.0
                before, now, after = table[i, max(k - 1, 0)], table[i, k], table[i, k + 1]
                for j in range(size):
                    after[j] = ((points[j] - a) * now[j] - b * before[j]) * scale
        for term in range(len(terms)):
            row = table[0, terms[term, 0]]
            for j in range(size):
                product[j] = row[j]
            for i in range(1, len(z)):
                if terms[term, i]:
                    row = table[i, terms[term, i]]
                    for j in range(size):
                        product[j] *= row[j]
            for output in range(len(out)):
                total, weight = out[output][start : start + size], coefficients[output, term]
                for j in range(size):
                    total[j] += weight * product[j]
