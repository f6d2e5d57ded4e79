"""Windows that do not meet the steps or the clock."""

import json

import pytest
from pytest import approx

from tests.campuses import car, load, summary
from tests.site.sites import site_of

HOURLY = [0.1] * 24
PUMP = {"type": "deferrable", "energy": "5 kWh", "max_power": "10 kW"}


def day(date, step="1 h", zone="America/New_York"):
    return {"timezone": zone, "horizon": {"day": date, "step": step}}


def rates(**keys):
    return {"energy": {"buy": "0.1 USD/kWh"}} | keys


def cut(site):
    return [x.text for x in site.notices if "within a step" in x.text or "within steps" in x.text]


@pytest.mark.parametrize("step", ["1 h", "30 min"])
@pytest.mark.parametrize("window", ["07:30-19:30", "00:00-07:30", "07:10-07:40"])
def test_a_peak_in_a_part_of_a_step_is_billed(step, window):
    """60 kW from 07:00 to 08:00 is 40 kW above the month's peak, beside 290 kWh."""
    power = {"daily": {"00:00": 10, "07:00": 60, "08:00": 10}, "unit": "kW"}
    demand = [{"rate": "10 USD/kW", "window": window, "peak_so_far": "20 kW"}]
    keys = {"series": {"kw": power}, "tariff": rates(demand=demand)} | day("2025-06-11", step)
    found = summary({"a": {"type": "load", "power": "kw"}}, HOURLY, **keys)
    assert found["expected_cost"] == approx(29 + 400)


@pytest.mark.parametrize(
    "keys",
    [
        {"tariff": rates(demand=[{"rate": "10 USD/kW", "window": "07:30-19:30"}])},
        {"tariff": {"energy": {"buy": "0.1 USD/kWh", "periods": [
            {"window": "16:00-20:30", "buy": "0.3 USD/kWh"}]}}},
        {"assets": {"pump": PUMP | {"window": {"wed": ["01:00-03:00", "09:30-12:00"]}}}},
        {"comfort": {"hours": "08:30-18:00"}},
        {"buildings": {"Shop": {"hours": "09:00-17:30", "assets": {"a": load()}}}},
    ],
)  # fmt: skip
def test_a_window_within_a_step_is_named_with_the_step_that_meets_it(keys):
    (text,) = cut(site_of(**keys))
    assert "`horizon.step: 30 min`" in text
    assert not cut(site_of(step="30 min", **keys))


def test_stays_and_closed_days_get_no_notice():
    pump = PUMP | {"window": {"sat": "09:30-12:00", "wed": "09:00-12:00"}}
    assert not cut(site_of(assets={"pump": pump, "car": car(parked="07:30-16:20")}))


def test_a_rate_records_hour_within_a_long_step_is_billed(tmp_path):
    hours = [[int(hour == 7) for hour in range(24)]] * 12
    record = {"demandratestructure": [[{"rate": 0}], [{"rate": 10}]]}
    record |= {"demandweekdayschedule": hours, "demandweekendschedule": hours}
    (tmp_path / "rate.json").write_text(json.dumps(record))
    tariff = rates(urdb=str(tmp_path / "rate.json"))
    assert cut(site_of(step="2 h", tariff=tariff)) and not cut(site_of(tariff=tariff))
    found = summary({"a": load()}, HOURLY, tariff=tariff, **day("2025-06-01", "2 h"))
    assert found["expected_cost"] == approx(24 + 100)


@pytest.mark.parametrize(
    ("zone", "date", "window"),
    [
        ("America/New_York", "2025-03-09", "02:00-03:00"),
        ("America/New_York", "2025-03-09", "02:15-02:45"),
        ("Europe/Dublin", "2025-03-30", "01:00-02:00"),
        ("America/Santiago", "2025-09-07", "00:00-01:00"),
    ],
)
def test_a_window_in_the_skipped_hour_asks_for_nothing(zone, date, window):
    assets = {
        "base": load(),
        "daily": PUMP | {"window": window},
        "nightly": PUMP | {"window": window, "per": "window"},
        "van": {"type": "ev", "parked": window, "need": "5 kWh", "charge_power": "11 kW"},
    }
    tariff = rates(demand=[{"rate": "10 USD/kW", "window": window}])
    keys = {"tariff": tariff, "comfort": {"hours": window}} | day(date, "15 min", zone)
    found = summary(assets, HOURLY, **keys)
    assert (found["expected_cost"], found["breaches"]) == (approx(23), [])


def test_a_window_that_no_step_starts_in_still_owes_its_energy():
    found = summary({"pump": PUMP | {"window": "07:10-07:40"}}, HOURLY)
    assert found["breaches"] and "10 min" in str(found["notices"])
