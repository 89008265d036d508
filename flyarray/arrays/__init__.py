"""Periodic and random arrays of any antenna."""

from flyarray.arrays.array import Array
from flyarray.arrays.layouts import icosahedral_sphere, linear, planar, ring, rings

__all__ = [
    "Array",
    "icosahedral_sphere",
    "linear",
    "planar",
    "ring",
    "rings",
]
