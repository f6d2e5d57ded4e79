"""Notices for what is valid but unlikely, and silence for what is only unusual."""

import numpy as np
import pytest

from dr_compiler.site import build_site, read_records
from dr_compiler.spec import load
from dr_compiler.spec.quantities.units import Dimension
from tests.shared import SHARED, needs_shared
from tests.site.sites import LOAD, METER, history, measured, metered, said, site_of

THERMAL = {"capacity": "40 kWh/K", "conductance": "4 kW/K"}
ROOM = {"type": "hvac", "mode": "cooling", "max_power": "9 kW", "cop": 3, "thermal": THERMAL}
ROOM |= {"initial": "24 degC", "limits": ["22 degC", "26 degC"]}
TANK = {"type": "water_heater", "mass": "90 kg", "max_power": "3 kW", "initial": "60 degC"}
TANK |= {"limits": ["50 degC", "70 degC"], "draw": "1 kW"}


def june(value, dimension=Dimension.POWER):
    return measured("2025-06-01", "2025-06-12", value, dimension=dimension)


def room(outdoors="30 degC", **keys):
    return {"weather": {"temperature": outdoors}, "assets": {"room": ROOM | keys}}


def buying(price):
    return {"tariff": {"energy": {"buy": price}}}


def written(values, unit, **keys):
    return {"series": {"meter": {"values": values, "unit": unit}}, **keys}


@pytest.mark.parametrize(
    ("keys", "words", "place"),
    [
        (buying("40 USD/kWh"), "about 40 USD/kWh, far above", "tariff energy buy"),
        (buying("0.1 USD/MWh"), "about 0.0001 USD/kWh, far below", "tariff energy buy"),
        (written([35, 45], "USD/kWh", **buying("meter")), "far above", "series meter unit"),
        (room("86 degC"), "Fahrenheit", "weather temperature"),
        (room(initial="75 degC"), "Fahrenheit", "assets room initial"),
        (room(initial="24 degF"), "very cold", "assets room initial"),
        ({"assets": {"t": TANK | {"initial": "140 degC"}}}, "a tank", "assets t initial"),
        (
            room(thermal=THERMAL | {"capacity": "40 Wh/K"}),
            "time constant of 36 seconds",
            "assets room thermal capacity",
        ),
        (written([1], "kW"), "'meter' is unused", "series meter"),
        (written([5, -9999], "kW", assets=LOAD), "holds -9999", "series meter"),
        (
            written([5, 50], "kW", assets=LOAD, grid={"limit": "40 kW"}),
            "50 kW at 12:00, above the grid limit of 40 kW",
            "assets base power",
        ),
        (
            written([80], "", grid={"limit": "9 kW", "demand_response": "meter"}),
            "reaches 8,000 %",
            "series meter unit",
        ),
        (
            written([-1], "kW", assets={"t": TANK | {"draw": "meter"}}),
            "below zero",
            "assets t draw",
        ),
        (
            written([0, 800, 0], "kW/m^2", weather={"irradiance": "meter"}),
            "peaks at 800,000 W/m²",
            "series meter unit",
        ),
        (
            {"assets": {"t": TANK, "heat": {"type": "heat_load", "power": "1 kW"}}},
            "needs only `draw`",
            "assets heat",
        ),
    ],
)
def test_an_unlikely_value_gets_one_notice_at_its_place(keys, words, place):
    site = site_of(**keys)
    (notice,) = site.notices
    assert words in notice.text
    assert notice.place == site.spec.place(*place.split())


@pytest.mark.parametrize(
    "keys",
    [
        written([31, 40, 49], "degC", **room("meter")),
        room("-35 degC"),
        {"assets": {"tank": TANK}},
        buying("31 JPY/kWh") | {"currency": "JPY"},
        written([-40, 30, 35, 9000], "USD/MWh", **buying("meter")),
    ],
)
def test_what_is_only_unusual_gets_none(keys):
    assert site_of(**keys).notices == ()


def test_a_whole_day_of_price_spikes_is_data():
    record = june(lambda times: np.where(times.day == 11, 9, 0.03), Dimension.ENERGY_PRICE)
    site = site_of({"price": record}, series={"price": METER}, **buying("price"))
    assert (site.rates.buy.min(), site.notices) == (9, ())


@pytest.mark.parametrize(("noon", "words"), [(13, ""), (9, "near 09:00"), (20, "near 20:00")])
def test_sunshine_far_from_midday_points_to_the_time_zone(noon, words):
    def sun(times):
        return np.cos(np.pi * (np.asarray(times.hour) + 0.5 - noon) / 12).clip(min=0)

    records = {"sun": june(sun, Dimension.IRRADIANCE)}
    site = site_of(records, series={"sun": METER}, weather={"irradiance": "sun"})
    assert len(site.notices) == bool(words)
    assert words in said(site)


def test_a_stuck_meter_counts_only_on_the_days_in_use():
    record = june(lambda t: np.where((t.day == 8) & (t.hour >= 10), 50, t.hour))
    assert "one value for 14 h from 2025-06-08 10:00" in said(metered(record, scenarios=history(3)))
    assert metered(record, scenarios=history(2)).notices == ()


def test_a_schedule_or_a_machine_that_is_off_is_not_stuck():
    for day in (
        lambda times: 10 + 40 * (times.hour >= 8),
        lambda times: times.hour * (times.hour >= 8),
    ):
        assert metered(june(day), scenarios=history(5)).notices == ()


@needs_shared
def test_the_california_campus_raises_no_false_alarm():
    """Days that are a month apart draw on every weekday and weekend day from July on."""
    spec = load(SHARED / "california" / "campus.yaml")
    records = read_records(spec)
    expected = ("only `draw`", "shortfall", "Left over", "are cut", "interpolated", "passed over")
    for day in ("07-01", "08-09", "09-18", "10-25", "12-04", "12-31", "09-15", "12-29"):
        site = build_site(
            spec.with_overrides({"horizon.day": f"2019-{day}"}), records, reduce=False
        )
        assert [n for n in site.notices if not any(words in n.text for words in expected)] == []
        assert said(site).count("only `draw`") == 1
