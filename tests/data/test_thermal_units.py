import pytest

from tests.data.reading import at, read, refusal

TON = 3.516853


def log(header):
    return f"time,{header}\n2024-06-03 00:00,10\n2024-06-03 00:30,10\n2024-06-03 01:00,10\n"


@pytest.mark.parametrize(
    ("header", "kw"),
    [
        ("Cooling (tons)", 10 * TON),
        ("CHW_TONS", 10 * TON),
        ("Load [RT]", 10 * TON),
        ("CHW (ton-h)", 20 * TON),
        ("Chilled water (Ton-Hours)", 20 * TON),
        ("Chiller of 500 tons (kW)", 10),
        ("Steam (MMBtu/h)", 2930.711),
        ("Steam (MMBtu)", 2 * 2930.711),
    ],
)
def test_a_header_gives_a_unit_of_heat_or_cold(tmp_path, header, kw):
    assert at(read(tmp_path, log(header)), "2024-06-03T00:30") == kw


@pytest.mark.parametrize("header", ["Coal (tons)", "Chiller (kW/ton)"])
def test_other_tons_are_no_unit_of_cold(tmp_path, header):
    assert at(read(tmp_path, log(header), unit="kW"), "2024-06-03T00:30") == 10


def test_a_flow_of_water_is_no_load(tmp_path):
    assert "the heat that it carries" in refusal(tmp_path, log("CHW flow (gpm)"), unit="TR")
