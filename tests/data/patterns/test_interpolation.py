import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flyarray as fa
from flyarray import data
from tests.data import specimens as made
from tests.data.specimens import F, scattered, truth


def field_table(theta, phi, field=None):
    field = truth(theta, phi) if field is None else field
    text = made.rows(theta, phi, *made.parts(field), separator=",")
    return "theta,phi,re(Etheta),im(Etheta),re(Ephi),im(Ephi)\n" + text


@pytest.fixture
def read(put):
    return lambda *args: data.read_pattern(put(field_table(*args)), F)


@pytest.mark.parametrize(
    "angles",
    [
        made.grid(10, phi=(0, 350)),
        made.grid(10, (5, 175), (-175, 175)),
        made.grid(10, (0, 170)),
        made.grid(10, (-175, 175), (0, 170)),
        made.grid(8, (2, 178), (0, 352)),
        [
            a.ravel()
            for a in np.meshgrid([0, 3, 8, 15, *range(25, 180, 10), 180], range(0, 360, 12))
        ],
    ],
    ids=["open seam", "no poles", "no south pole", "through poles", "odd ring", "uneven"],
)
def test_any_layout_of_the_sphere_is_smooth_through_poles_and_seam(read, angles):
    antenna = read(*angles)
    assert antenna.scope().whole_sphere
    near = np.array([-3, -1e-3, 0, 1e-3, 2])
    for theta, phi in ((near, 33), (180 + near, 211), (70, near), scattered()):
        assert_allclose(antenna.field(F, theta, phi), truth(theta, phi), atol=1.5e-3)


def test_a_coarse_grid_gives_one_field_at_the_pole(read):
    theta, phi = made.grid(45, (-180, 135), (0, 135))
    _, theta_hat, phi_hat = made.unit_vectors(theta, phi)
    antenna = read(theta, phi, np.array([theta_hat[:, 0], phi_hat[:, 0]]) + 0j)
    turn = np.radians([10, 100, 290])
    assert_allclose(antenna.field(F, 0, np.degrees(turn)), [np.cos(turn), -np.sin(turn)], atol=1e-5)
    assert antenna.field(F, 45, 180)[0] == pytest.approx(-np.sqrt(0.5), abs=1e-5)


def test_a_pole_given_once_and_a_missing_row(read):
    theta, phi = made.grid()
    keep = ((theta % 180 > 0) | (phi == 30)) & ~((theta == 60) & (phi == 100))
    with pytest.warns(fa.FlyarrayWarning, match="interpolated 1 directions"):
        antenna = read(theta[keep], phi[keep])
    assert_allclose(antenna.field(F, *scattered()), truth(*scattered()), atol=1e-3)


@pytest.mark.parametrize(
    ("angles", "inside", "outside"),
    [
        (made.grid(theta=(0, 90)), (85, 355), (95, 10)),
        (made.grid(phi=(-40, 60)), (35, 355), (35, 65)),
        (made.grid(theta=(-60, 90), phi=(20, 20)), (55, 200), (65, 200)),
        (made.grid(theta=(-180, 180), phi=(0, 0)), (0, 77), (10, 77)),
        ([a.ravel() for a in np.meshgrid(range(-180, 180, 5), [0, 90])], (33, 270), (33, 45)),
        (
            np.c_[made.grid(5, (-180, 180), (0, 0)), made.grid(5, (90, 90))],
            (90, 2),
            (80, 90),
        ),
    ],
    ids=["hemisphere", "sector", "part of a cut", "one cut", "two planes", "cross"],
)
def test_what_was_not_measured_is_refused_and_never_zero(read, angles, inside, outside):
    antenna = read(*angles)
    assert_allclose(antenna.field(F, *inside), truth(*inside), atol=1e-3)
    with pytest.raises(fa.InputError, match="covers only part of the sphere"):
        antenna.field(F, *outside)
    assert antenna.pattern(F).peak().directivity_dbi is None


def test_beamwidth_of_a_single_cut_through_the_pole(read):
    antenna = read(*made.grid(5, (-120, 120), (50, 50)))
    width = 2 * np.degrees(np.arccos(np.sqrt(2) - 1))
    assert antenna.pattern(F).beamwidth_deg() == pytest.approx(width, abs=0.01)


def test_negative_theta_in_the_opposite_meridians_own_components(read):
    theta, phi = made.grid(10, (-180, 180), (0, 170))
    with pytest.warns(fa.FlyarrayWarning, match="changes sign at theta 0"):
        antenna = read(theta, phi, truth(theta, phi) * np.where(theta < 0, -1, 1))
    assert_allclose(antenna.field(F, *scattered()), truth(*scattered()), atol=1e-3)


def test_readings_that_disagree_are_reported(read):
    theta, phi = made.grid()
    with pytest.warns(fa.FlyarrayWarning, match="averaged readings"):
        read(theta, phi, truth(theta, phi) * np.where(phi == 360, 0.8, 1))


def test_scattered_directions_are_refused(read):
    with pytest.raises(fa.InputError, match="do not lie on cuts or on a grid"):
        read(*scattered(3000))


def test_between_frequencies_a_delay_costs_no_gain(put):
    antenna = data.read_pattern(put(made.ffs(frequencies=(2 * F, F))))
    between = np.array(antenna.field(1.4 * F, *scattered()))
    assert_allclose(between, truth(*scattered(), 1.4 * F), atol=2e-3)
    assert antenna.pattern(1.4 * F).total_efficiency == pytest.approx(0.6, abs=1e-3)
    assert_allclose(pickle.loads(pickle.dumps(antenna)).field(1.4 * F, *scattered()), between)
    with pytest.raises(fa.InputError, match="from 1 GHz to 2 GHz"):
        antenna.field(2.1 * F, 0, 0)


def test_unlike_patterns_are_not_blended_silently(put):
    theta, phi = made.grid(30)
    text = "hz,theta,phi,re(Etheta),im(Etheta),re(Ephi),im(Ephi)\n" + "".join(
        made.rows(f, theta, phi, *made.parts(field), separator=",")
        for f, field in ((F, truth(theta, phi)), (2 * F, truth(theta, phi).conj()))
    )
    with pytest.warns(fa.FlyarrayWarning, match="changes too much"):
        data.read_pattern(put(text)).field(1.5 * F, 0, 0)


def test_the_peak_is_the_files_unless_its_grid_misses_it(put):
    fine, coarse = (data.read_pattern(put(made.ffs(step))).pattern(F).peak() for step in (10, 45))
    assert (fine.theta_deg, fine.phi_deg) == (30, 50)
    assert coarse.directivity_dbi == pytest.approx(made.DIRECTIVITY_DBI, abs=0.1)
