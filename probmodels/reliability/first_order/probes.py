"""Cheap probes of whether one design point tells the whole of pf: about 4 calls a variable."""

import numpy as np
from scipy import linalg, special

from probmodels.arrays import Array
from probmodels.reliability.first_order.differences import forgiving
from probmodels.reliability.first_order.surface import DesignPoint, Surface
from probmodels.reliability.search.design_points import to_surface

_ASIDE = np.sqrt(3)  # in u: the node of the three-point Gauss-Hermite rule
_ACROSS = np.linspace(0.01, 8, 400)  # midpoints along half of a tangent axis
_STEEPEST = 1e3  # in u: an offset that stands for any greater one
_AT_ORIGIN = 0.01  # in β: a point this near has no direction to speak of
_DEPTH = 1.5  # over β: a fifth of the probability lies deeper than this behind the surface
_MIRRORED = 0.3  # the least |α| of a variable whose other sign is tried
_FAR_FACTOR, _FAR_BEYOND = 1.3, 1.5  # times β, or past it: an axis meets an oblique region late
_UNEXPLAINED = 0.3  # of g at the origin: a fall this much beyond the known plane's is a lead
_MOST_LEADS = 2  # each may cost a search
_FIRST_STEPS = 3  # of Hasofer and Lind's: most leads turn back to the known point within these
_SAME_REGION = 0.9  # the cosine between two design points above which they are one
_HOPELESS = 2.0  # times the probes' radius: a lead that points farther than this adds nothing


def curved_log_tail(surface: Surface, point: DesignPoint, axes: Array | None = None) -> float:
    """ln of the probability beyond the surface, taken as a half parabola to each side of each
    tangent axis. The probes are far enough out to see a kink, a step or a quartic too."""
    radius, sign = abs(point.beta), np.copysign(1, point.beta)
    axes = linalg.null_space(point.gradient[None]).T if axes is None else axes
    plane = float(special.log_ndtr(-radius))
    if not len(axes):
        return plane
    aside = forgiving(surface.function)(point.u + _ASIDE * np.vstack([axes, -axes]))
    with np.errstate(all="ignore"):
        offsets = sign * aside / np.linalg.norm(point.gradient)
    offsets = np.clip(np.nan_to_num(offsets), -_STEEPEST, _STEEPEST).reshape(2, -1, 1)
    weights = special.log_softmax(-(_ACROSS**2) / 2) - np.log(2)
    tails = special.log_ndtr(-radius - offsets * (_ACROSS / _ASIDE) ** 2)
    return min(plane + float(np.sum(special.logsumexp(tails + weights, axis=(0, 2)) - plane)), 0.0)


def is_thin(surface: Surface, point: DesignPoint) -> bool:
    """Whether g has the origin's sign again, or still, soon behind the design point."""
    sign, normal = np.copysign(1, point.beta), point.gradient / np.linalg.norm(point.gradient)
    behind = point.u - sign * normal * _DEPTH / max(abs(point.beta), _DEPTH)
    return bool(sign * forgiving(surface.function)(behind[None])[0] > 0)


def other_log_tail(surface: Surface, point: DesignPoint) -> float:
    """ln of the probability in other regions, of those that leave a trace in g far out along an
    axis, opposite the design point, or at its mirror images."""
    radius = abs(point.beta)
    if radius < _AT_ORIGIN or not surface.at_origin:
        return -np.inf
    # A model that breaks down out here has shown no region.
    surface = Surface(forgiving(surface.function), len(point.u), surface.at_origin, surface.noise)
    reach = max(_FAR_FACTOR * radius, radius + _FAR_BEYOND)
    known, axes = [point.u / np.linalg.norm(point.u)], np.eye(len(point.u))
    mirrors = known[0] * (1 - 2 * axes[np.abs(known[0]) > _MIRRORED])
    probes = reach * np.unique(np.vstack([axes, -axes, -known[0], mirrors]).round(2) + 0.0, axis=0)
    with np.errstate(all="ignore"):
        fall = np.nan_to_num(1 - surface.function(probes) / surface.at_origin)
    expected = np.maximum(probes @ known[0] / radius, 0)
    # Past the known plane, failure is no news, however deep.
    excess = np.where((fall >= 1) & (expected < 1), 1, 0) + np.minimum(fall, 1) - expected
    total = -np.inf
    for lead in np.argsort(-excess, kind="stable")[:_MOST_LEADS]:
        if excess[lead] < _UNEXPLAINED:
            break
        u = _between(surface, probes[lead], known[0], radius)
        if u is None:
            u = _region(surface, probes[lead], fall[lead] >= 1, known, radius)
        if u is None:
            continue
        distance = float(np.linalg.norm(u))
        known.append(u / distance)
        cosine = float(known[0] @ known[-1])
        apart = (radius - cosine * distance) / np.sqrt(max(1 - cosine**2, 1e-12))
        total = np.logaddexp(total, special.log_ndtr(-distance) + special.log_ndtr(apart))
    return float(total)


def _between(surface: Surface, probe: Array, known: Array, radius: float) -> Array | None:
    """A failure nearer than the design point, halfway round to the probe. It needs no slope, so
    it shows a step that a search would slide off."""
    aside = probe - (probe @ known) * known
    if (length := np.linalg.norm(aside)) < _AT_ORIGIN * np.linalg.norm(probe):
        return None
    halfway = (radius * (known + aside / length) / np.sqrt(2))[None]
    return to_surface(surface.signed, halfway)[0] if surface.signed(halfway)[0] <= 0 else None


def _region(
    surface: Surface, probe: Array, fails: bool, known: list[Array], radius: float
) -> Array | None:
    """The nearest point that a probe leads to, unless it lies in a `known` direction."""

    def new(u: Array) -> bool:
        return bool(np.max(np.array(known) @ u) < _SAME_REGION * np.linalg.norm(u))

    start = to_surface(surface.signed, probe[None])[0] if fails else probe
    aim: Array | None = start
    for _ in range(_FIRST_STEPS):
        if aim is not None and (aim := surface.projected(aim)) is not None:
            if not new(aim):  # yet a failure nearer than the known point stands for itself
                return start if fails and new(start) and np.linalg.norm(start) < radius else None
            if np.linalg.norm(aim) > _HOPELESS * np.linalg.norm(probe):
                aim = None
    if aim is not None:
        other = surface.nearest(aim)
        if other and (not fails or abs(other.beta) < np.linalg.norm(start) + surface.noise.step):
            return other.u if new(other.u) else None
    return start if fails and new(start) else None
