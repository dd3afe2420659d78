"""How often the S-N fits' 95% intervals hold the truth: python -m studies.benchmarks.sn_coverage."""

import sys
from collections import defaultdict

import numpy as np
from scipy import special

import probmodels as pm

SCATTER, LIMIT_MPA, LIMIT_SCATTER = 0.15, 85.0, 0.04
LINE = pm.SNCurve(reference_mpa=100)
KNEE = pm.SNCurve(reference_mpa=100, knee_cycles=3e6, second_slope=9)
SERIES = {  # the true curve, the levels of four tests each, and the cycles at which tests stop
    "line": (LINE, [200, 150, 110, 80], 4e6),
    "limit": (LINE, [240, 180, 130, 95, 88, 82, 76], 3e7),
    "knee": (KNEE, [240, 180, 130, 100, 82, 74, 66], 5e7),
}


def main(repeats: int = 200) -> None:
    for model, (curve, levels, stop) in SERIES.items():
        rng, stress = np.random.default_rng(2), np.repeat(levels, 4).astype(float)
        shares = defaultdict(list)
        for _ in range(repeats):
            life = curve.life(stress * 10 ** rng.normal(0, SCATTER / curve.slope, stress.size))
            if model == "limit":
                life[stress < LIMIT_MPA * 10 ** rng.normal(0, LIMIT_SCATTER, stress.size)] = np.inf
            fit = pm.fit_sn(stress, np.minimum(life, stop), life > stop, model=model)
            truth = {
                "reference_mpa": curve.strength(fit.mean.reference_cycles), "scatter": SCATTER,
                "limit_mpa": LIMIT_MPA,
            }  # fmt: skip
            for name, (low, high) in fit.intervals.items():
                shares[name].append(low <= (truth.get(name) or getattr(curve, name)) <= high)
            design = np.log10(curve.strength(1e6) / fit.characteristic.strength(1e6))
            shares["survival at 1e6"].append(special.ndtr(design * curve.slope / SCATTER))
            plain = pm.fit_sn(stress, np.minimum(life, stop), life > stop)
            shares["a line says 'shows a limit'"].append("That shows" in plain.notes[-1])
        print(f"{model}:", ", ".join(f"{k} {np.mean(v):.1%}" for k, v in shares.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
