"""Decibels, and quantities written for people."""

import numpy as np
from numpy.typing import ArrayLike

from flyarray.core.constants import Floats


def decibels(power: ArrayLike) -> Floats:
    """Ten times the logarithm of a power ratio; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(power, float))


def format_frequency(frequency: float, digits: int = 6) -> str:
    """A frequency in hertz as text such as "2.4 GHz"."""
    for unit, scale in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if abs(frequency) >= scale:
            return f"{frequency / scale:.{digits}g} {unit}"
    return f"{frequency:.{digits}g} Hz"
