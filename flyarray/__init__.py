"""Antennas on small flying platforms, and arrays of them."""

from flyarray.core.antenna import Antenna
from flyarray.core.errors import FlyarrayError, FlyarrayWarning, InputError
from flyarray.core.version import __version__

__all__ = ["Antenna", "FlyarrayError", "FlyarrayWarning", "InputError", "__version__"]
