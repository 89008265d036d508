"""Antennas on small flying platforms, and arrays of them."""

from flyarray.core.antenna import Antenna
from flyarray.core.errors import FlyarrayError, FlyarrayWarning, InputError
from flyarray.core.match import SERVICES, Band, Service, bands, vswr
from flyarray.core.multiport import Multiport
from flyarray.core.pattern import Pattern, Peak
from flyarray.core.scope import Scope
from flyarray.core.version import __version__

__all__ = [
    "SERVICES",
    "Antenna",
    "Band",
    "FlyarrayError",
    "FlyarrayWarning",
    "InputError",
    "Multiport",
    "Pattern",
    "Peak",
    "Scope",
    "Service",
    "__version__",
    "bands",
    "vswr",
]
