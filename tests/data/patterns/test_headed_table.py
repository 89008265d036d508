import numpy as np
import pytest
from numpy.testing import assert_allclose

import flyarray as fa
from flyarray import data
from tests.data import specimens as made
from tests.data.specimens import F, db, quiet, total, truth

THETA, PHI = made.grid()
FIELD = truth(THETA, PHI, per="accepted")
GAIN = db(total(FIELD))
SWEEP = np.arange(-180, 181, 10)
AROUND = np.arange(0, 361, 10)


def table(heading, *columns):
    return f"{heading}\n{made.rows(*columns, separator=',')}"


def gain(theta, phi, frequency=F):
    return db(total(truth(theta, phi, frequency, "accepted")))


@pytest.mark.parametrize(
    "text",
    [
        table("theta,phi,gain_dBi", THETA, PHI, GAIN),
        table("PHI,THETA,GAIN (DBI)", PHI[::-1], THETA[::-1], GAIN[::-1]),
        table("Elevation (deg),Azimuth (deg),Gain (dBd)", 90 - THETA, PHI, GAIN - 2.15),
        table("theta [rad],phi [rad],dBi", np.radians(THETA), np.radians(PHI), GAIN),
        table('"Phi[deg]","Theta[deg]","GainTotal []"', PHI, THETA, 10 ** (GAIN / 10)),
        table("Theta [deg],Phi [deg],dB(GainTheta) [],dB(GainPhi) []", THETA, PHI, *db(FIELD)),
        table("theta,phi,gain_v_dbi,gain_h_dbi", THETA, PHI, *db(FIELD)),
        table("Freq: 1000 MHz\ntheta,phi,gain\ndeg,deg,dBi", THETA, PHI, GAIN),
        table("theta,phi,axial ratio (dB),norm_db,gain_dbi", THETA, PHI, 3, GAIN - 9, GAIN),
        table(
            "Theta [deg],"
            + ",".join(f"dB(GainTotal) [] - Freq='1GHz' Phi='{p}deg'" for p in AROUND[:18]),
            *(SWEEP, *(gain(SWEEP, p) for p in AROUND[:18])),
        ),
    ],
    ids=range(10),
)
def test_tables_of_gain(put, text):
    pattern = data.read_pattern(put(text), F).pattern(F)
    assert_allclose(
        pattern.gain_dbi([3, 44, 95], [357, 51, 5]), gain([3, 44, 95], [357, 51, 5]), atol=0.01
    )
    assert pattern.radiation_efficiency == pytest.approx(made.EFFICIENCY, abs=2e-3)
    assert pattern.peak().realized_gain_dbi is None
    for question in (pattern.axial_ratio_db, lambda *angles: pattern.antenna.field(F, *angles)):
        with pytest.raises(fa.InputError, match="no phase"):
            question(0, 0)


@pytest.mark.parametrize(
    "text",
    [
        table("theta,phi,Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)", THETA, PHI, *made.parts(FIELD)),
        table("theta,phi,Eth_re,Eth_im,Eph_re,Eph_im", THETA, PHI, *made.parts(FIELD)),
        table(
            "Theta[deg],Phi[deg],mag(rETheta)[mV],mag(rEPhi)[V],ang_deg(rETheta)[deg],ang_rad(rEPhi)[rad]",
            *(THETA, PHI, 1e3 * abs(FIELD[0]), abs(FIELD[1])),
            *(np.angle(FIELD[0], deg=True), np.angle(FIELD[1])),
        ),
        table(
            "theta,phi,RHCP gain (dBic),LHCP gain (dBic),RHCP phase,LHCP phase",
            *(THETA, PHI, *db(made.circular(FIELD)), *np.angle(made.circular(FIELD), deg=True)),
        ),
        made.Tilted().pattern(F).to_frame(THETA, PHI).to_csv(),
    ],
    ids=range(5),
)
def test_tables_of_complex_fields(put, text):
    field = np.array(data.read_pattern(put(text), F).field(F, *made.scattered()))
    expected = truth(*made.scattered())
    assert_allclose(field / np.abs(field).max(), expected / np.abs(expected).max(), atol=1e-3)


def test_a_measured_cut_has_a_shape_and_no_gain(put):
    levels = (0, -8, -15, -8, 0)
    text = "az_deg,freq_ghz,level_db,relative_db\n" + "".join(
        f"{90 * n},{f},{top + level},{level}\n"
        for f, top in ((2.4, -31), (2.5, -33))
        for n, level in enumerate(levels)
    )
    antenna = data.read_pattern(put(text))
    pattern = antenna.pattern(2.5e9)
    assert antenna.frequencies.tolist() == [2.4e9, 2.5e9]
    assert vars(pattern.peak()) == {
        "theta_deg": 90,
        "phi_deg": 0,
        **dict.fromkeys(["directivity_dbi", "gain_dbi", "realized_gain_dbi"]),
    }
    assert pattern.level_db(90, 360) == pytest.approx(-33)
    assert pattern.front_to_back_db() == pytest.approx(15)
    with pytest.raises(fa.InputError, match="whole sphere"):
        pattern.directivity_dbi(90, 0)
    with pytest.raises(fa.InputError, match="no absolute level"):
        pattern.gain_dbi(90, 0)


def test_one_cut_with_a_column_for_each_frequency_and_empty_cells(put):
    columns = [gain(90, AROUND) - 50, gain(90, AROUND) - 53]
    lines = table("Ángulo (°),Nivel 1000 MHz (dBm),Nivel 1.1 GHz (dBm)", AROUND, *columns).split(
        "\n"
    )
    lines[4] = lines[4].rsplit(",", 1)[0] + ","
    with pytest.warns(fa.FlyarrayWarning, match="azimuth cut|empty cells"):
        antenna = data.read_pattern(put("\n".join(lines).encode("utf-8-sig")))
    assert antenna.pattern(1.1e9).level_db(90, 30) == pytest.approx(gain(90, 30) - 53, abs=0.05)


def test_a_matrix_whose_corner_names_its_axes(put):
    theta = np.arange(0, 181, 10)
    text = table(
        "theta\\phi," + ",".join(map(str, AROUND)), theta, *(gain(theta, p) for p in AROUND)
    )
    with pytest.warns(fa.FlyarrayWarning, match="read as dB"):
        pattern = data.read_pattern(put(text), F, quantity="gain").pattern(F)
    assert pattern.gain_dbi(44, 51) == pytest.approx(gain(44, 51), abs=0.01)


def test_a_chamber_log_with_units_in_columns_and_two_polarisations(put):
    text = "Wert;Einheit;Tisch;Arm;Polarisation;Frequenz;Einheit\n" + "".join(
        f"{level - loss:.2f};dBm;{p + 0.1 * (n % 3):.1f};{t};{name};1.0;GHz\n"
        for name, loss in (("PH", 70), ("PV", 50))
        for n, (t, p, level) in enumerate(zip(THETA, PHI, GAIN, strict=True))
    )
    path, names = put(text), "level,unit,phi,theta,pol,freq,unit"
    with quiet():
        with pytest.raises(fa.InputError, match=r"pol = PH; pol = PV.*--block"):
            data.read_pattern(path, headings=names)
        pattern = data.read_pattern(path, headings=names, block=2).pattern(F)
    assert pattern.peak().gain_dbi is None
    assert pattern.directivity_dbi(*made.BEAM) == pytest.approx(made.DIRECTIVITY_DBI, abs=0.03)


def test_each_trace_keeps_its_own_angle_column(put):
    text = table(
        "Phi [deg],Theta [deg],dB(GainTotal) [] - Freq='1GHz',"
        "Theta [deg],dB(GainTotal) [] - Freq='2GHz'",
        *(0, SWEEP, gain(SWEEP, 0), -SWEEP, gain(-SWEEP, 0) - 1),
    )
    assert data.read_pattern(put(text)).pattern(2e9).gain_dbi(30, 0) == pytest.approx(
        gain(30, 0) - 1
    )


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (table("", THETA, PHI, GAIN), "--headings", {"headings": "theta,phi,gain_dbi"}),
        (table("el,az,dBi", THETA, PHI, GAIN), "as theta does", {"headings": "theta,phi,dBi"}),
        (
            table("theta,phi,gain", THETA, PHI, 10 ** (GAIN / 10)),
            "dB or linear",
            {"headings": "theta,phi,gain linear"},
        ),
        (table("theta,phi,a dBi,b dBi", THETA, PHI, 0, GAIN), "--column", {"column": "b dBi"}),
        (table("theta,phi,x", THETA, PHI, GAIN), "--quantity", {"quantity": "gain"}),
        (
            table("L [mm],theta,phi,dBi", 1, THETA, PHI, 0) + table("", 2, THETA, PHI, GAIN),
            "L .mm. = 2.*--block",
            {"block": 2},
        ),
        (
            table("theta,phi,dBi", THETA, PHI, 0) + table("", THETA, PHI, GAIN),
            "--block",
            {"block": 2},
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_table_names_the_option_that_settles_it(put, text, message, options):
    path = put(text)
    with pytest.raises(fa.InputError, match=f"sample.dat, line .*{message}"):
        data.read_pattern(path, F)
    with quiet():
        pattern = data.read_pattern(path, F, **options).pattern(F)
    assert pattern.gain_dbi(40, 50) == pytest.approx(gain(40, 50), abs=1e-4)


@pytest.mark.parametrize("heading", ["dB10normalize(GainTotal) []", "Gain (dB)", "Rel. gain dB"])
def test_a_normalised_level_is_no_gain(put, heading):
    with quiet():
        antenna = data.read_pattern(
            put(table(f"theta,phi,{heading}", THETA, PHI, GAIN - GAIN.max()))
        )
    assert antenna.pattern(F).peak().gain_dbi is None
    assert antenna.pattern(F).directivity_dbi(*made.BEAM) == pytest.approx(4.77, abs=0.03)


def test_a_table_of_gain_need_not_be_a_pattern(put):
    with pytest.raises(fa.InputError, match="no heading of theta"):
        data.read_pattern(put(table("L [mm],max(dB(GainTotal)) []", [1, 2, 3], 5)), F)


def test_one_component_is_not_passed_off_as_the_total(put):
    pattern = data.read_pattern(put(table("theta,phi,dB(GainRHCP)", THETA, PHI, GAIN)), F).pattern(
        F
    )
    assert pattern.peak("rhcp").gain_dbi == pytest.approx(GAIN.max())
    with pytest.raises(fa.InputError, match="Ask for 'rhcp'"):
        pattern.peak()
