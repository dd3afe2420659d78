"""An error that was made in building a problem, such as that of a simulated loading."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from probmodels.errors import InputError, between, positive

SAMPLING = "sampling"  # the source that is the reliability method's own


@dataclass(frozen=True)
class NumericalError:
    """The error of one constant of a problem, which every interval of the result then holds.

    Parameters
    ----------
    source
        What the error comes from, such as "loading", "surrogate" or "time step". Errors are taken
        as independent, and those of one source are listed together.
    constant
        The name of the constant that it is an error of.
    std
        Its standard error, in the constant's units. For an error that is only bounded, give half
        the bound.
    dof
        The degrees of freedom of `std`, such as one less than the blocks that it was found from.
    step
        The least change of the constant over which the slope of β is taken. Give one that moves β
        by a few tenths if the error moves it by less than a sampling method's noise.
    refine
        Called with a standard error to reach, by more work or up to a limit of its own. It is for
        a problem whose `errors` is a function, which then gives the smaller error.

    References
    ----------
    JCGM 100:2008, Guide to the expression of uncertainty in measurement, section 5 and annex G.
    """

    source: str
    constant: str
    std: float
    dof: float = np.inf
    step: float = 0.0
    refine: Callable[[float], object] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.source, str) or self.source in ("", SAMPLING):
            raise InputError("source", f'is {self.source!r}; give another name, such as "loading".')
        between("std", self.std, 0)
        between("step", self.step, 0)
        if self.dof != np.inf:
            positive("dof", self.dof)

    @property
    def half_width(self) -> float:
        """Of the constant's 95% interval, by Student's quantile."""
        return float(special.stdtrit(self.dof, 0.975) * self.std)
