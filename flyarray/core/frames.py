"""Directions, and field vectors in spherical and Cartesian components."""

import numpy as np
from numpy.typing import ArrayLike

from flyarray.core.constants import Complexes, Floats
from flyarray.core.errors import InputError


def angles(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """Check two angles in degrees and broadcast them against each other."""
    try:
        theta, phi = np.broadcast_arrays(np.asarray(theta_deg, float), np.asarray(phi_deg, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"theta_deg and phi_deg must be angles that broadcast: {error}") from None
    if not (np.isfinite(theta).all() and np.isfinite(phi).all()):
        raise InputError("theta_deg or phi_deg holds a value that is not finite.")
    return theta, phi


def direction(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
    """Unit vectors, shape (..., 3)."""
    theta, phi = np.radians(angles(theta_deg, phi_deg))
    sine = np.sin(theta)
    return np.stack([sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)], axis=-1)


def tangents(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The unit vectors theta_hat and phi_hat, each of shape (..., 3)."""
    theta, phi = np.radians(angles(theta_deg, phi_deg))
    cos_theta, cos_phi, sin_phi = np.cos(theta), np.cos(phi), np.sin(phi)
    return (
        np.stack([cos_theta * cos_phi, cos_theta * sin_phi, -np.sin(theta)], axis=-1),
        np.stack([-sin_phi, cos_phi, np.zeros_like(phi)], axis=-1),
    )


def to_angles(vectors: Floats) -> tuple[Floats, Floats]:
    """Theta in 0..180 and phi in 0..360 degrees of vectors of shape (..., 3)."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360


def to_cartesian(
    e_theta: ArrayLike, e_phi: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> Complexes:
    """The field vector, shape (..., 3), from its spherical components."""
    theta_hat, phi_hat = tangents(theta_deg, phi_deg)
    return (
        np.asarray(e_theta, complex)[..., None] * theta_hat
        + np.asarray(e_phi, complex)[..., None] * phi_hat
    )


def to_spherical(
    vectors: Complexes, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> tuple[Complexes, Complexes]:
    """`(e_theta, e_phi)` of field vectors of shape (..., 3). Any radial part is dropped."""
    theta_hat, phi_hat = tangents(theta_deg, phi_deg)
    return (vectors * theta_hat).sum(axis=-1), (vectors * phi_hat).sum(axis=-1)


def sphere_quadrature(degree: int) -> tuple[Floats, Floats, Floats]:
    """A grid that averages the power of a field of spherical-harmonic `degree` exactly.

    Returns theta (n, 1) and phi (1, m) in degrees, and weights (n, m) that sum to 1.
    """
    from scipy.special import roots_legendre

    cosines, weights = roots_legendre(degree + 1)
    m = 2 * degree + 2
    theta = np.degrees(np.arccos(cosines[::-1]))[:, None]
    phi = np.arange(m)[None, :] * (360 / m)
    return theta, phi, np.broadcast_to(weights[::-1, None] / (2 * m), (degree + 1, m))


def band_limit(size: float) -> int:
    """The degree that holds, to about 1e-6, the field of sources within k r = `size`."""
    return int(np.ceil(size + 4.5 * np.cbrt(size) + 4))
