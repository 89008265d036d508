import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flyarray import InputError
from flyarray.study import units


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (units.frequency, "2.01 GHz", 2.01e9),
        (units.frequency, "433.92mhz", 433.92e6),
        (units.frequency, "2.4e9", 2.4e9),
        (units.frequency, 900_000_000, 9e8),
        (units.frequency_step, "1 kHz", 1e3),
        (units.length, "80 mm", 0.08),
        (units.length, "80\N{NO-BREAK SPACE}mm", 0.08),
        (units.length, "-.5 in", -0.0127),
        (units.length, "35 \N{GREEK SMALL LETTER MU}m", 35e-6),
        (units.length, 0.08, 0.08),
        (units.angle, "30°", 30),
        (units.resistance, "75 Ohm", 75),
        (units.decibels, "0.5 dB", 0.5),
    ],
)
def test_values_are_exact(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (units.frequency, 2.4, "Did you mean 2.4 GHz"),
        (units.frequency, "2,4 GHz", "decimal point"),
        (units.frequency, "80 mm", "the units are Hz"),
        (units.length, "2 GHz", "the units are km"),
        (units.length, "1e999 m", "too large"),
        (units.length, float("nan"), "not a length"),
        (units.length, True, "not a length"),
    ],
)
def test_mistakes_name_the_mend(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@settings(derandomize=True, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_survives_being_written_in_metres(value):
    assert units.length(f"{value!r} m") == units.length(value) == value
