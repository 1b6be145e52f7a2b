"""Messages about parameters stay short, and guess only where the guess is likely."""

import pytest
from sites import battery, grid

from revoletion.inputs.parameters.suggestions import suggest

KEYS = [
    "size_existing",
    "size_g2s_max",
    "size_s2g_max",
    "soc_max",
    "soc_init",
    "eff",
    "eff_roundtrip",
    "opex_spec",
    "opex_spec_g2s",
    "capex_spec",
    "capex_fix",
    "pwr_chg",
    "ls",
    "system",
    "invest",
    "res_only",
    "peakshaving",
]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("eff_roundtrp", "eff_roundtrip"),
        ("Size Existing", "size_existing"),
        ("existing_size", "size_existing"),
        ("peak_shaving", "peakshaving"),
        ("soc_initial", "soc_init"),
        ("soc_mxa", "soc_max"),
        ("efficiency", "eff"),
        ("charging_power", "pwr_chg"),
        ("lifespan", "ls"),
        ("size_max", "size_g2s_max or size_s2g_max"),
    ],
)
def test_a_slip_is_recognised(typed, meant):
    assert suggest(typed, KEYS) == f"; did you mean {meant}?"


@pytest.mark.parametrize(
    "typed", ["soc_min", "soc_reserve", "opex_spec_s2g", "opex_spec_road", "interest", "eff_chg", "cost", "_", "tilt"]
)
def test_a_key_with_another_meaning_is_not_offered(typed):
    assert suggest(typed, KEYS) == ""


@pytest.mark.parametrize("keys", [{"eff_roundtrip": "x" * 120_000}, {"x" * 120_000: 1}, {"sdr": "1 " + "x" * 120_000}])
def test_a_huge_cell_is_shortened(mistakes, keys):
    (line,) = mistakes(grid=grid(), ess=battery(1000, **keys))
    assert "xxx...'" in line and len(line) < 250


def test_a_huge_file_name_is_shortened(mistakes):
    (line,) = mistakes(grid=grid(opex_spec_g2s="x" * 120_000))
    assert len(line) < 600


def test_a_huge_duration_is_refused_with_the_limit(mistakes):
    (line,) = mistakes({"sim_duration": 1e9})
    assert "the limit is 100 years" in line


@pytest.mark.parametrize("key", ["currency", "timezone", "dump"])
def test_a_huge_name_is_refused_as_such(mistakes, key):
    (line,) = mistakes({key: "x" * 120_000})
    assert "at most 1,000 characters" in line and len(line) < 300
