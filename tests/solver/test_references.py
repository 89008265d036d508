import numpy as np
import pytest

from validation import references, sphere


@pytest.mark.parametrize("case", references.CASES)
def test_other_solvers_agree_within_their_tolerances(case):
    checks = references.compare(case)
    assert len(checks) >= 3
    assert [check for check in checks if not check[1] <= check[2]] == []


def test_the_series_without_a_sphere_is_a_plain_dipole():
    theta, phi = np.radians(sphere.THETA), np.radians(sphere.PHI)
    along_x = sphere.series(1e-3, 2.0, sphere.THETA, sphere.PHI, radial=False)
    assert along_x == pytest.approx(1 - (np.sin(theta) * np.cos(phi)) ** 2, abs=1e-6)
    along_z = sphere.series(1e-3, 2.0, sphere.THETA, 0, radial=True)
    assert along_z == pytest.approx(4 * np.sin(theta) ** 2, abs=1e-6)


@pytest.mark.parametrize("radial", [True, False])
def test_a_dipole_beside_a_resonant_sphere_converges_on_the_exact_series(radial):
    radius = 4.4934 / (2 * np.pi)
    coarse, default = (sphere.worst_error_db(radius, 0.25, radial, a) for a in (0.6, 1))
    assert default < min(0.3, 0.7 * coarse)
