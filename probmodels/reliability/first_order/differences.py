"""Finite differences that measure the noise or rounding in a function, and step over it.

Coordinates are in standard deviations. Noise is given as a distance: the function's scatter over
its slope, which is also the scatter that it leaves in β.

References
----------
Moré and Wild (2011), Estimating computational noise.

Moré and Wild (2012), Estimating derivatives of noisy simulations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from probmodels.arrays import Array
from probmodels.errors import ModelError

# A value for each row.
Function = Callable[[Array], Array]

FINE_STEP = 1e-6  # of a forward difference, where there is no noise
PRINTED_NOISE = 1e-4  # assumed of a program's output, of five digits, until more is seen
_WIDEST_STEP, _WIDEST_SECOND_STEP = 1.0, 1.7  # farther out, a difference is no longer local
_LONG_STEP = 0.5  # gives the size of the slope, whatever the noise
# Places along a line. They are uneven, so that no rounding can keep time with them.
_TABLE = np.array([-100, -86, -67, -52, -31, -17, 0, 13, 34, 47, 69, 81, 98]) / 100
_CENTRE, _FEW = 6, [2, 4, 6, 8, 10]
_REACHES = (0.75, 2.0)  # of the table; the second tells a lone jump from a coarse staircase
_LONGEST_LINE = 3.0  # as a multiple of the reach, with many variables
_DEGREE = 5  # of the polynomial that stands for the smooth part
_LEAST_POINTS = 9  # for a scatter about that polynomial to mean anything
_AGREE, _DISAGREE = 1e-3, 3e-3  # between short and long slopes, as shares of the gradient
_NEGLIGIBLE = 1e-10  # noise that the fine step does not feel
_GROWTH = 3.0  # two measures of the same noise seldom differ by more
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass
class Noise:
    """The most noise seen so far in one function, and the steps that suit it."""

    level: float = 0.0
    unmeasured: bool = False  # the calls ran out first

    @property
    def step(self) -> float:
        """For a central difference, whose errors of noise and of truncation balance at ε^⅓."""
        return float(min(2 * self.level ** (1 / 3), _WIDEST_STEP))

    @property
    def second_step(self) -> float:
        """For a second difference, where they balance at ε^¼."""
        return float(min(5 * self.level ** (1 / 4), _WIDEST_SECOND_STEP))

    def angle(self, dimension: int) -> float:
        """The scatter in the gradient's direction, in radians."""
        return self.level / self.step * float(np.sqrt(dimension / 2)) if self.level else 0.0

    def gradient(self, function: Function, u: Array, value: float) -> Array:
        """At `u`, where the function has this `value`."""
        if self.level:
            return central(function, u, self.step)
        with np.errstate(all="ignore"):
            return (function(u + FINE_STEP * np.eye(len(u))) - value) / FINE_STEP

    def learn(self, function: Function, u: Array, value: float, gradient: Array) -> bool:
        """Measure the noise around `u`. True if there is more than `gradient` allowed for."""
        with np.errstate(all="ignore"):
            level = self._measure(forgiving(function), u, value, gradient)
        if not max(_GROWTH * self.level, _NEGLIGIBLE) < level < np.inf:
            return False
        self.level = level
        return True

    def _measure(self, function: Function, u: Array, value: float, gradient: Array) -> float:
        direction, slope = _oblique(u), float(np.linalg.norm(gradient))
        known = {0.0: value}

        def along(places: Array) -> Array:
            if new := [place for place in places if place not in known]:
                known.update(zip(new, function(u + np.outer(new, direction)), strict=True))
            return np.array([known[place] for place in places])

        places = _REACHES[0] * _TABLE
        if self.level:
            scatter = _scatter(places, along(places))
            if not scatter > _GROWTH * self.level * slope:
                return 0.0
        elif np.isfinite(few := along(places[_FEW])).all():
            long = Polynomial.fit(places[_FEW], few - value, len(_FEW) - 1).deriv()(0)
            if abs(long - gradient @ direction) <= _AGREE * slope < np.inf and slope:
                return 0.0
        slope = float(np.linalg.norm(np.nan_to_num(central(function, u, _LONG_STEP))))
        for reach in _REACHES:
            places = reach * _TABLE
            values = along(places)
            if np.isfinite(values).sum() < _LEAST_POINTS:
                break
            slope = max(slope, np.ptp(values[np.isfinite(values)]) / np.ptp(places) / _LONGEST_LINE)
            if not slope:
                continue
            breaks = 2 if self.level else _breaks(places, values, along(places + FINE_STEP), slope)
            if breaks != 1:
                return _scatter(places, values) / slope if breaks else 0.0
        return 0.0


def central(function: Function, u: Array, step: float) -> Array:
    """The gradient by central differences."""
    steps = step * np.eye(len(u))
    ahead, behind = function(np.vstack([u + steps, u - steps])).reshape(2, -1)
    with np.errstate(all="ignore"):
        return (ahead - behind) / (2 * step)


def forgiving(function: Function) -> Function:
    """NaN where the model breaks down: a check's point is no reason to lose the answer."""

    def tried(rows: Array) -> Array:
        try:
            return function(rows)
        except ModelError:
            if len(rows) == 1:
                return np.array([np.nan])
            return np.concatenate([tried(row[None]) for row in rows])

    return tried


def _oblique(u: Array) -> Array:
    """A direction that moves every variable, each by its own amount. Away from the origin it is
    another, since a rounded quantity may happen to be constant along one."""
    shares = (np.arange(1, len(u) + 1) * _GOLDEN) % 1
    sizes = 0.6 + 0.4 * shares
    direction = np.where(u < 0, -1, 1) * (1.6 - sizes) if u.any() else sizes
    return direction * min(1, _LONGEST_LINE / float(np.linalg.norm(direction)))


def _scatter(places: Array, values: Array) -> float:
    """The standard deviation about a polynomial: a difference table, for uneven places."""
    finite = np.isfinite(values)
    if finite.sum() < _LEAST_POINTS:
        return 0.0
    places, values = places[finite], values[finite] - values[_CENTRE]
    residuals = values - Polynomial.fit(places, values, _DEGREE)(places)
    return float(np.sqrt(residuals @ residuals / (len(places) - _DEGREE - 1)))


def _breaks(places: Array, values: Array, nudged: Array, slope: float) -> int:
    """In how many intervals the slopes at the ends do not account for the rise. A kink is no
    break, since the secant across it lies between them."""
    short, secants = (nudged - values) / FINE_STEP, np.diff(values) / np.diff(places)
    misfit = np.abs(secants - (short[1:] + short[:-1]) / 2) - _DISAGREE * slope
    if np.mean(misfit > 0) > 0.5:
        return len(secants)
    return int(np.sum(misfit > np.abs(np.diff(short)) / 2))
