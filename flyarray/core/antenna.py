"""The base of anything that radiates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from flyarray.core import frames
from flyarray.core.constants import Complexes, Floats
from flyarray.core.errors import InputError

if TYPE_CHECKING:
    import skrf

    from flyarray.core.pattern import Pattern


class Antenna(ABC):
    """Anything that radiates. A subclass writes `field`; the rest is derived or has a default."""

    @abstractmethod
    def field(
        self, frequency: float, theta_deg: ArrayLike, phi_deg: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        """`(e_theta, e_phi)` at one frequency in hertz; the angles broadcast.

        `|e_theta|^2 + |e_phi|^2` is the realised gain, and phase refers to the antenna's origin.
        """

    def extent(self, frequency: float) -> float:
        """Radius in metres of a sphere about the origin that holds the sources. Default: small."""
        return 0.0

    def accepted_power(self, frequency: float) -> float | None:
        """Share of the incident power that is accepted, or `None` if unknown. Default: matched."""
        return 1.0

    def pattern(self, frequency: float) -> Pattern:
        """Gains and figures of the far field at one frequency."""
        from flyarray.core.pattern import Pattern

        return Pattern(self, frequency)

    def network(self, frequencies: ArrayLike) -> skrf.Network:
        """S-parameters at the given frequencies, where the antenna has ports."""
        raise InputError(
            f"{type(self).__name__} has no port and so no network. "
            "Join it with a measured match: elements.Measured(pattern, network)."
        )


def vector_field(antenna: Antenna, frequency: float, directions: Floats) -> Complexes:
    """Cartesian field (..., 3) of an antenna along unit vectors (..., 3), both in its own frame."""
    theta_deg, phi_deg = frames.to_angles(directions)
    return frames.to_cartesian(*antenna.field(frequency, theta_deg, phi_deg), theta_deg, phi_deg)
