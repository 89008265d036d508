"""The base of anything with several ports that each radiate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from flyarray.core.antenna import Antenna

if TYPE_CHECKING:
    import skrf


class Multiport(ABC):
    """Coupled ports with an embedded pattern each: a flyer, its sweep, or its saved results."""

    @property
    @abstractmethod
    def port_names(self) -> tuple[str, ...]:
        """A name for each port."""

    @abstractmethod
    def network(self, frequencies: ArrayLike) -> skrf.Network:
        """S-parameters. A coupling that was not computed is NaN."""

    @abstractmethod
    def embedded(self, port: int = 0) -> Antenna:
        """The antenna that results when `port` is driven and every other port is loaded."""

    def sweep(self, frequencies: ArrayLike) -> Multiport:
        """The same ports, made quick to ask at each of `frequencies`."""
        return self
