"""Many searches for design points at once, so that each step is one vectorised call of g."""

from collections.abc import Callable

import numpy as np

from probmodels.arrays import Array, Indices

# Margins over (failure mode, point).
ModeMargins = Callable[[Array], Array]

FARTHEST = 25.0  # beyond this β, squared weights underflow
_STEP = 1e-5  # of a finite difference
_MAX_VALUES = 2**21  # coordinates in one call of g, which bounds the memory
_ARRIVED = 0.02  # a move this short is far within the unit normal that will sample around it
_LONGEST_MOVE = 6.0  # a linearisation is not trusted farther
_HALVINGS = 6  # of a move, before the line search gives up


def search(modes: ModeMargins, starts: Array, which: Indices, iterations: int = 25) -> Array:
    """Where Hasofer-Lind steps with a line search (Zhang and Der Kiureghian 1995) lead from each
    start, on its own failure mode. Searches that end away from the surface are left out."""
    group = max(_MAX_VALUES // starts.shape[1] ** 2, 1)
    parts = [slice(i, i + group) for i in range(0, len(starts), group)]
    return np.concatenate([_search(modes, starts[part], which[part], iterations) for part in parts])


def _search(modes: ModeMargins, starts: Array, which: Indices, iterations: int) -> Array:
    dimension = starts.shape[1]

    def margin(u: Array, mode: Indices) -> Array:
        return modes(u)[mode, np.arange(len(u))]

    u, g = starts.copy(), margin(starts, which)
    slope = np.zeros(len(u))
    going, settled = np.flatnonzero(np.isfinite(g)), np.zeros(len(u), bool)
    for _ in range(iterations):
        if not len(going):
            break
        nudged = (u[going, None] + _STEP * np.eye(dimension)).reshape(-1, dimension)
        with np.errstate(all="ignore"):
            nearby = margin(nudged, np.repeat(which[going], dimension)).reshape(-1, dimension)
            gradient = (nearby - g[going, None]) / _STEP
            slope[going] = np.linalg.norm(gradient, axis=1)
            normal = gradient / slope[going, None]
            reach = np.vecdot(normal, u[going]) - g[going] / slope[going]
            move = reach[:, None] * normal - u[going]
            length = np.linalg.norm(move, axis=1)
        arrived = length <= _ARRIVED
        u[going[arrived]] += move[arrived]
        settled[going[arrived]] = True
        useful = np.isfinite(length) & ~arrived
        going, move = (
            going[useful],
            (move[useful].T * np.minimum(1, _LONGEST_MOVE / length[useful])).T,
        )
        penalty = 2 * (np.linalg.norm(u[going], axis=1) + _LONGEST_MOVE) / slope[going]
        merit = np.vecdot(u[going], u[going]) / 2 + penalty * np.abs(g[going])
        trying = np.arange(len(going))
        for attempt in range(_HALVINGS + 1):
            if not len(trying):
                break
            index = going[trying]
            if (
                attempt == _HALVINGS
            ):  # on a tightly curved surface, at least step straight towards it
                move = -normal[useful] * (g[going] / slope[going])[:, None]
            trial = u[index] + move[trying]
            value = margin(trial, which[index])
            with np.errstate(over="ignore"):
                better = (
                    np.vecdot(trial, trial) / 2 + penalty[trying] * np.abs(value) < merit[trying]
                )
            u[index[better]], g[index[better]] = trial[better], value[better]
            trying, move = trying[~better], move / 2
        going = np.delete(going, trying)
        going = going[np.linalg.norm(u[going], axis=1) < FARTHEST + _LONGEST_MOVE]
    on_surface = np.isfinite(slope) & (np.abs(g) < 0.2 * slope)
    # A g that decays, as on a bounded variable, looks that close to 0 all along its tail.
    doubtful = np.flatnonzero(on_surface & ~settled & (g > 0) & u.any(axis=1))
    if len(doubtful):
        farther = u[doubtful] * (1 + 0.5 / np.linalg.norm(u[doubtful], axis=1, keepdims=True))
        value = margin(farther, which[doubtful])
        on_surface[doubtful] = (value <= 0) | (value > g[doubtful])
    return u[on_surface & (np.linalg.norm(u, axis=1) < FARTHEST)]


def distinct(points: Array, apart: float, most: int, within: float = np.inf) -> Array:
    """The nearest points that lie `apart`, and whose |u|² is `within` that of the very nearest."""
    squares = np.vecdot(points, points)
    points = points[np.argsort(squares)[: np.sum(squares <= squares.min(initial=np.inf) + within)]]
    kept: list[Array] = []
    while len(points) and len(kept) < most:
        kept.append(points[0])
        points = points[np.linalg.norm(points - points[0], axis=1) > apart]
    return np.reshape(kept, (len(kept), points.shape[1]))


def beyond(u: Array, design_points: Array) -> Array:
    """How far each point lies past the tangent plane of any design point; negative if short."""
    radius = np.maximum(np.linalg.norm(design_points, axis=1), 1e-9)
    return np.max(u @ design_points.T / radius - radius, axis=1, initial=-np.inf)


def to_surface(margin: Callable[[Array], Array], failing: Array) -> Array:
    """Failing points, drawn towards the origin as far as they still fail."""
    return failing * _least_share(margin, failing, 6)[:, None]


def _least_share(margin: Callable[[Array], Array], failing: Array, halvings: int) -> Array:
    low, high = np.zeros(len(failing)), np.ones(len(failing))
    for _ in range(halvings):
        middle = (low + high) / 2
        fails = margin(failing * middle[:, None]) <= 0
        low, high = np.where(fails, low, middle), np.where(fails, middle, high)
    return high


def from_within(margin: Callable[[Array], Array], failing: Array) -> Array:
    """A failing point brought near the origin without leaving its region, by the sign of g alone.

    A narrow region that a sample can land in is bounded in only a few directions. The surface's
    normals reveal those, and the point drops its other coordinates.
    """
    u, normals = failing, np.empty((len(failing), 0))
    steps = 0.5 ** np.arange(10)[:, None]
    for _ in range(4):
        shares = _least_share(margin, np.vstack([u, u + 0.003 * np.eye(len(u))]), 22)
        normals = np.column_stack([normals, shares[0] - shares[1:]])
        axes = np.linalg.qr(normals)[0]
        tried = u + steps * (axes @ (u @ axes) - u)
        fails = margin(tried) <= 0
        u = tried[fails.argmax()] if fails.any() else u
        if fails[0] or not fails.any():
            break
    return u * _least_share(margin, u[None], 12)
