"""The bridge that vehicles cross, and the ways to build one."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, Protocol

from numpy.typing import ArrayLike

from probmodels.dynamics.beam import Beam
from probmodels.dynamics.exported import Exported
from probmodels.dynamics.modal import ModalModel
from probmodels.errors import InputError, suggestion

_Keys = ParamSpec("_Keys")


def _keys_checked(build: Callable[_Keys, "Bridge"]) -> Callable[_Keys, "Bridge"]:
    """Refuse an unknown or missing keyword as a study's table does, with an `InputError`."""
    known = inspect.signature(build).parameters

    @wraps(build)
    def checked(*args: _Keys.args, **given: _Keys.kwargs) -> "Bridge":
        for key in given:
            if key not in known:
                raise InputError(key, f"is not a known key; {suggestion(key, known)}")
        for key, parameter in known.items():
            if parameter.default is parameter.empty and key not in given and not args:
                raise InputError(key, "is missing; add it.")
        return build(*args, **given)

    return checked


@dataclass(frozen=True, eq=False, repr=False)
class Bridge(ModalModel):
    @staticmethod
    @_keys_checked
    def beam(
        *,
        spans: ArrayLike,
        EI: ArrayLike,
        mass: ArrayLike,
        damping: ArrayLike,
        rayleigh: bool = False,
        modes: int | None = None,
        section_modulus: float | None = None,
        points: ArrayLike | None = None,
    ) -> "Bridge":
        """A simple or continuous beam."""
        keys: dict[str, Any] = {
            "spans": spans, "EI": EI, "mass": mass, "damping": damping, "rayleigh": rayleigh,
            "section_modulus": section_modulus,
        }  # fmt: skip
        if modes is not None:
            keys["modes"] = modes
        return as_bridge(Beam(**keys), points)

    @staticmethod
    @_keys_checked
    def from_tables(
        *,
        modes: Mapping[str, Any],
        tracks: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        damping: ArrayLike | None = None,
        rayleigh: bool = False,
        points: ArrayLike | None = None,
    ) -> "Bridge":
        """Modes exported from a finite-element program."""
        keys: dict[str, Any] = {
            "modes": modes, "tracks": tracks, "damping": damping, "rayleigh": rayleigh,
        }  # fmt: skip
        return as_bridge(Exported(**keys), points)

    def only(self, indices: Sequence[int]) -> "Bridge":
        """The same bridge, following only these responses."""
        kept = list(indices)
        responses = tuple(self.responses[i] for i in kept)
        return Bridge(
            self.length, self.frequencies_hz, self.damping, self.tracks, self.shapes,
            responses, self.modal[kept], self.influence[..., kept], self.remarks,
        )  # fmt: skip


class _Structure(Protocol):
    def build(self, points: Any, /) -> ModalModel: ...


def as_bridge(source: Bridge | _Structure, points: ArrayLike | None) -> Bridge:
    """A bridge as it stands, or one built from its inputs with responses at `points`."""
    return source if isinstance(source, Bridge) else Bridge(**vars(source.build(points)))
