"""The mean-value first-order second-moment method: β = mean of g / std of g, both linearised."""

import numpy as np

from probmodels.arrays import Array
from probmodels.probability.joint import Joint
from probmodels.reliability.core.estimate import NOT_CONVERGED, OK, UNSUPPORTED, Estimate
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import Run

# In standard deviations; a program's rounded output needs the wider one.
_STEP, _ROUNDED_STEP = 1e-4, 0.1
_FLAT = 1e-14  # a variance under this share of g² is rounding, and no slope
_HERMITE_NODES = 40  # for each of a pair: ample for smooth marginals
_SOBOL_POWER = 16  # 2¹⁶ points, where a product rule would be too large


@method("fosm", title="the mean-value method", rank=100, draws=False, few_calls=True)
def fosm(run: Run) -> Estimate:
    """The mean-value first-order second-moment method.

        β = g(μ) / √(∇gᵀ C ∇g),

    with the gradient at the means μ, and the covariance matrix C. It ignores the shapes of the
    distributions, and changes with the way that g is written.

    Parameters
    ----------
    run
        The problem, its ages, and the limit on calls.

    Returns
    -------
    Estimate
        β, α and the design point of the linearised g at each age, with no interval.

    References
    ----------
    Cornell (1969), A probability-based structural code.
    """
    joint, years = run.problem.joint, run.timeline.years
    mean, std = joint.moments()
    if not np.isfinite([mean, std]).all():
        reason = f"{UNSUPPORTED}: fosm needs every variable to have a variance; use form or auto."
        return run.blank(reason)
    found = run.blank(OK)
    correlation = pearson_matrix(joint)
    for year, age in enumerate(years):
        g, gradient = linearised(run, mean, std, age)
        variance = gradient @ correlation @ gradient
        if not _FLAT * g**2 < variance < np.inf:
            found.status[year] = f"{NOT_CONVERGED}: g has no slope at the means; use auto."
            continue
        beta = found.curves["instant"].beta[year] = g / np.sqrt(variance)
        found.alpha[year] = gradient / np.linalg.norm(gradient)
        found.design_point[year] = mean - beta * std * (correlation @ gradient) / np.sqrt(variance)
    return found


def linearised(run: Run, x: Array, scale: Array, age: float) -> tuple[float, Array]:
    """g at `x`, and its change for a step of `scale` in each variable, by central differences."""
    step = _ROUNDED_STEP if run.rounded else _STEP
    steps = step * np.diag(scale)
    values = dict(zip(run.problem.joint.names, np.vstack([x, x + steps, x - steps]).T, strict=True))
    g = run.defined(run.margin_at(values, age), values, age)
    with np.errstate(invalid="ignore"):
        return g[0], (g[1 : len(x) + 1] - g[len(x) + 1 :]) / (2 * step)


def pearson_matrix(joint: Joint) -> Array:
    """The variables' own correlations, by quadrature for a pair and by Sobol points for more."""
    from scipy import special
    from scipy.stats import qmc

    matrix = np.eye(joint.dimension)
    for block in joint.blocks:
        if len(block.names) == 2:
            z, w = special.roots_hermitenorm(_HERMITE_NODES)
            u, weights = np.array(np.meshgrid(z, z)).reshape(2, -1), np.outer(w, w).ravel()
        else:
            points = qmc.Sobol(len(block.names), rng=0).random_base2(_SOBOL_POWER)
            u, weights = special.ndtri(points.T + 2.0**-31), None
        rows = zip(block.names, block.scores(u), strict=True)
        covariance = np.cov([joint.marginals[n].from_normal(z) for n, z in rows], aweights=weights)
        std = np.sqrt(np.diag(covariance))
        index = [joint.names.index(name) for name in block.names]
        matrix[np.ix_(index, index)] = covariance / np.outer(std, std)
    return matrix
