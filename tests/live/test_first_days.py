"""A site that starts with no history, on Wednesday 2025-06-11."""

import logging

import pandas as pd
import pytest

from dr_compiler.problems import InputError
from tests.live.sites import CARS, MARKET, data_file, hourly, on_a_tariff, point, site

LOAD = [10] * 7 + [30] * 11 + [10] * 6
PRICES = [100] * 16 + [400] * 2 + [100] * 6
NEW = {
    "assets": {"base": {"type": "load", "power": "load"}},
    "scenarios": {"history": {"days": 2}},
}
SOLAR = {"solar": {"type": "pv", "capacity": "8 kW", "performance_ratio": 0.8}}


def files(*names):
    return {name: {"file": f"{name}.csv", "column": name} for name in names}


def new_tariff_site(assets=(), series=(), **keys):
    keys = NEW | {"assets": NEW["assets"] | dict(assets)} | keys
    return on_a_tariff(series=files("load") | dict(series), **keys)


def new_market_site():
    market = MARKET | {"real_time": {"price": "spot"}}
    return site(series=files("price", "spot", "load"), market=market, **NEW)


def live_until(rig, end, hours=1):
    """The load's readings come in as the hours pass. Returns the last answer."""
    while rig.now < pd.Timestamp(end, tz="UTC"):
        values = [LOAD[(rig.now.hour + n) % 24] for n in range(hours)]
        body = hourly(rig.now, values, "kW")
        rig.now += pd.Timedelta(hours=hours)
        rig.post("load", body)
        rig.post("grid_import", body)
        answer = rig.tick()
        assert not {"loop", "new data", "saving"} & {*rig.service.problems()}
    return answer


def history_days(rig):
    return [day[5:] for day in rig.service.site.provenance.factors[0].days]


@pytest.mark.parametrize(
    "content", [None, "", "\n", "time,load\n", "time,load\n2025-06-11 06:00,\n2025-06-11 07:00,\n"]
)
def test_without_a_load_it_waits_and_says_how_to_supply_one(rig, content, caplog):
    if content is not None:
        (rig.folder / "load.csv").write_text(content)
    with caplog.at_level(logging.WARNING, "drc"):
        assert rig.start(new_tariff_site()).tick() is None
    health = rig.get("health")
    assert (health["status"], health["topics"]) == ("starting", ["missing"])
    how = f"Put values in {rig.folder / 'load.csv'}, post them to /v1/series/load, or name a point"
    refusal = rig.get("set-points", 503)["errors"][0]["message"]
    for text in (" ".join(health["problems"]), caplog.text, refusal):
        assert how in text
        assert "waits for series 'load', so the site's own controls are in charge" in text
    assert "/v1/series/grid_import" in rig.said("missing")
    page = rig.http.get("/").text
    assert "drc is waiting for data." in page
    assert "/v1/series/load" in page
    assert rig.stored()[2] == []


def test_a_file_that_is_wrong_is_still_refused(rig):
    (rig.folder / "load.csv").write_text("time,load\nnoon,10\nnight,12\n")
    with pytest.raises(InputError, match=r"load\.csv"):
        rig.start(new_tariff_site())


def test_one_empty_file_does_not_hide_the_others_of_a_glob(rig):
    data_file(rig.folder, "load", [10, 10], "kW")
    (rig.folder / "load-2.csv").write_text("")
    with pytest.raises(InputError, match=r"load-2\.csv"):
        rig.start(new_tariff_site(series={"load": {"file": "load*.csv", "unit": "kW"}}))


def test_a_file_that_appears_is_taken_up_and_outlasts_its_removal(rig):
    rig.start(new_tariff_site(series={"load": {"file": "load.csv", "unit": "kW"}})).tick()
    data_file(rig.folder, "load", [10, 10], "kW")
    assert rig.tick("08:01")
    assert rig.said("missing") == rig.said("data") == ""
    (rig.folder / "load.csv").unlink()
    assert rig.tick("09:00")
    assert "as it was last read" in rig.said("files")


def test_one_reading_in_a_state_starts_dispatch_until_it_is_old(rig):
    rig.start(new_tariff_site()).tick()
    rig.put({"series": {"load": "30 kW"}})
    answer = rig.get("set-points")
    assert answer["expected_import_kw"] - point(answer, "battery")["power_kw"] == pytest.approx(30)
    assert "its latest value is taken to hold" in rig.said("missing")
    assert any("taken to hold" in text for text in rig.get("plan")["warnings"])
    assert rig.said("plan") == ""
    assert rig.tick("12:00") is None
    assert rig.get("health", 503)["status"] == "failing"


def test_a_tariff_site_lives_through_its_first_week(rig):
    rig.start(new_tariff_site()).tick()
    assert live_until(rig, "2025-06-11 17:00")["expected_import_kw"] <= 30
    assert "lacks some hours" in rig.said("missing")
    rig.start(at="17:00")
    live_until(rig, "2025-06-12 08:00", hours=3)
    assert "lacks some hours" not in rig.said("missing")
    assert rig.service.site.series["load"][0, :24] == pytest.approx(LOAD)
    assert point(live_until(rig, "2025-06-12 16:00", hours=4), "battery")["power_kw"] < 0
    live_until(rig, "2025-06-13 00:00", hours=4)
    assert (history_days(rig), rig.said("missing")) == (["06-12"], "")
    assert "rest on 1 day, and the spec asks for 2" in rig.said("data")
    live_until(rig, "2025-06-14 00:00", hours=6)
    assert history_days(rig) == ["06-12", "06-13"]
    assert "2 days of another type" in rig.said("data")
    assert rig.service.store.documents("savings")["2025-06-13"]["own"]["cost"] > 0
    live_until(rig, "2025-06-16 00:00", hours=12)
    assert (history_days(rig), rig.said("data")) == (["06-12", "06-13"], "")


def test_a_market_site_bids_only_once_it_has_prices_and_a_day_of_load(rig):
    rig.start(new_market_site(), at="10:00").tick()
    assert live_until(rig, "2025-06-11 12:00") is None
    assert "waits for series 'price', so" in rig.said("missing")
    assert "give the series a `source`" in rig.said("missing")
    rig.post("price", hourly("2025-06-11", PRICES[:20], "USD/MWh"))
    rig.get("set-points", 503)
    rig.post("price", hourly("2025-06-11", PRICES * 4, "USD/MWh"))
    answer = live_until(rig, "2025-06-11 16:00", hours=2)
    assert (answer["bid_kw"], point(answer, "battery")["power_kw"]) == (None, pytest.approx(-10))
    assert "'price' stands in for it" in rig.said("missing")
    assert "no bid for 2025-06-11" in rig.said("no bid")
    assert "every hour of the day" in rig.said("bid")
    rig.start(at="16:00")
    assert live_until(rig, "2025-06-12 10:00", hours=6)["bid_kw"] is None
    for day in ("2025-06-11", "2025-06-12"):
        rig.get(f"plan?day={day}", 404)
    bid = rig.get("plan?day=2025-06-13")["bid_kw"]
    assert bid[16:18] == pytest.approx([20, 20], abs=0.1)
    assert live_until(rig, "2025-06-13 04:00", hours=6)["bid_kw"] == pytest.approx(bid[4])
    assert rig.said("no bid") == ""


def test_without_sunshine_or_sessions_it_counts_on_neither(rig):
    series = files("sun", "air") | {"log": {"sessions": "log.csv"}}
    series |= data_file(rig.folder, "load", [10, 10], "kW")
    weather = {"irradiance": "sun", "temperature": "air"}
    rig.start(new_tariff_site(SOLAR | {"cars": CARS | {"parked": "log"}}, series, weather=weather))
    rig.put({"vehicles": [{"asset": "cars", "soc": "20 %", "departure": "11:00"}]})
    answer = rig.get("set-points")
    assert point(answer, "cars[1]")["power_kw"] == pytest.approx(10)
    assert point(answer, "solar")["controls_kw"] == {"output": None}
    for text in ("no sun is counted on", "no asset needs it", "log.csv, post them"):
        assert text in rig.said("missing")


def test_a_forecast_and_its_series_stand_in_for_each_other(rig):
    load = data_file(rig.folder, "load", [10, 14], "kW", forecast="expected")
    rig.start(new_tariff_site(series=load | files("expected"))).tick()
    assert rig.service.site.series["load"][:, 8] == pytest.approx([14, 14])
    (rig.folder / "load.csv").unlink()
    expected = data_file(rig.folder, "expected", [25], "kW", "2025-06-12")
    rig.start(new_tariff_site(series=load | expected)).tick()
    assert rig.service.site.series["load"][:, 8] == pytest.approx([25])
    assert "'expected' stands in for it" in rig.said("missing")


def test_factors_with_histories_of_unequal_length_are_combined(rig):
    series = data_file(rig.folder, "load", [10, 20], "kW")
    series |= data_file(rig.folder, "price", [0.1, 0.2, 0.3], "USD/kWh")
    scenarios = {
        "history": {"days": 3, "match": "any"},
        "factors": {"people": ["load"], "prices": ["price"]},
        "reduce": {"method": "latin_hypercube", "to": 4},
    }
    assert rig.start(new_tariff_site(series=series, scenarios=scenarios)).tick()
    assert sorted(x.available for x in rig.service.site.provenance.factors) == [2, 3]
    assert len(rig.service.site.scenarios) == 4


def test_a_meter_that_includes_the_hvac_is_waited_for_until_it_can_be_split(rig):
    room = {
        "type": "hvac",
        "mode": "cooling",
        "max_power": "5 kW",
        "cop": 3,
        "initial": "22 degC",
        "limits": ["20 degC", "26 degC"],
        "thermal": {"capacity": "5 kWh/K", "conductance": "1 kW/K"},
    }
    assets = {"room": room, "base": {"type": "load", "power": "load", "includes": "room"}}
    series = data_file(rig.folder, "load", [10] * 3, "kW")
    series |= data_file(rig.folder, "air", [25] * 3, "degC")
    whole = new_tariff_site(assets, series, weather={"temperature": "air"})
    assert rig.start(whole).tick() is None
    assert "drc needs 14 days" in rig.said("missing")


@pytest.mark.parametrize("key", ["peak_so_far", "expected_peak"])
def test_a_meter_without_a_file_does_not_hold_up_dispatch(rig, key):
    assert rig.start(on_a_tariff({key: "meter"}, series=files("meter"))).tick()
    assert "Series 'meter' has no values yet." in rig.said("missing")
    assert "drc" in rig.http.get("/").text
