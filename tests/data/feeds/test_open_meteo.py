"""The mock's forecast of a temperature is too high by 1 K for each day that it looks ahead."""

import datetime as dt
import json

import numpy as np
import pytest
from pytest import approx

from benchmarks.publishers import send, weather
from dr_compiler import data
from dr_compiler.control.past_day import lay_day
from dr_compiler.data.feeds import client
from dr_compiler.problems import InputError
from tests.data.feeds.sites import at


def truth(instant):
    return np.mean([weather("temperature_2m", t, 0) for t in (instant, instant + 3600)])


def with_forecast(site, **keys):
    series = {"x": site.weather(forecast="ahead"), "ahead": site.weather()}
    return site.write(series, weather={"temperature": "x"}, **keys)


def lead(site, time):
    return site.value(time, "ahead") - truth(at(time))


def test_each_row_is_the_mean_of_its_hour_and_history_holds_no_forecast(site):
    site.write({"x": site.weather(), "sun": site.weather("irradiance")})
    record, sun = site.fetched(), site.fetched("sun")
    assert record.ends[-1] == site.now
    assert (record.starts[1:] == record.ends[:-1]).all()
    assert record.values == approx([truth(t) for t in record.starts])
    assert sun.values == approx([weather("shortwave_radiation", t, 0) / 1000 for t in sun.ends])
    assert site.read().values == approx(record.values)


def test_without_history_the_forecast_is_there_until_the_past_replaces_it(site):
    site.write({"x": site.weather()}, scenarios=None).fetched()
    assert site.value("2025-10-28T09:00") > truth(at("2025-10-28T09:00")) + 1
    site.now = at("2025-11-20T00:00")
    record = site.fetched(mends=False)
    past = record.ends <= site.now
    assert record.values[past] == approx([truth(t) for t in record.starts[past]])


def test_the_longest_horizon_gets_as_much_forecast_as_there_is(site):
    horizon = {"day": "2025-10-28", "step": "1 h", "days": 7, "look_ahead": "168 h"}
    record = site.write({"x": site.weather(known=True)}, horizon=horizon).fetched()
    assert record.ends[-1] >= at("2025-11-10T09:00")


def test_a_null_is_a_gap_and_erases_nothing(site):
    site.write({"x": site.weather()})
    hole = at("2025-10-26T12:00")
    site.mock.weather = lambda name, t, lead: None if t == hole else 7
    site.fetched()
    assert [site.value(f"2025-10-26T{h}:00") for h in (10, 11, 12, 13)] == [7, None, None, 7]
    site.mock.weather = lambda name, t, lead: 8 if abs(t - hole) <= 3600 else None
    site.fetched()
    assert [site.value(f"2025-10-26T{h}:00") for h in (10, 11, 12, 13)] == [7, 8, 8, 7]


def test_a_forecast_changes_until_its_market_closes(site):
    with_forecast(site).fetched("ahead")
    assert lead(site, "2025-10-28T08:00") == approx(23.5 / 24, abs=1e-3)
    site.now = at("2025-10-27T10:59")
    site.fetched("ahead")
    stood = lead(site, "2025-10-28T08:00")
    assert stood == approx(21.52 / 24, abs=1e-3)
    for now in ("2025-10-27T11:00", "2025-10-28T07:00", "2025-11-15T00:00"):
        site.now = at(now)
        site.fetched("ahead")
        assert lead(site, "2025-10-28T08:00") == stood


def test_an_answer_that_arrives_after_the_closing_is_too_late(site):
    with_forecast(site).fetched("ahead")
    stood = lead(site, "2025-10-28T08:00")

    def late(request):
        site.now = at("2025-10-27T11:01")
        site.mock.answer(request)

    site.mock.instead = late
    site.fetched("ahead")
    assert lead(site, "2025-10-28T08:00") == stood


@pytest.mark.parametrize("closes", ["00:00", "12:00", "23:00"])
def test_past_forecasts_were_out_before_the_closing(site, closes):
    price = {"price": "0.1 EUR/kWh"}
    market = {"day_ahead": price | {"closes": closes}, "real_time": price}
    record = with_forecast(site, market=market, timezone="UTC").fetched("ahead")
    past = record.ends <= site.now
    starts = record.starts[past]
    assert len(starts) > 63 * 24
    made = starts + 3600 - 86400 * (record.values[past] - [truth(t) for t in starts]).round()
    closing = starts - starts % 86400 - 86400 + 3600 * int(closes[:2])
    assert (closing - made).min() == 8 * 3600
    assert (closing - made).max() < 32 * 3600


def test_a_backtest_sees_only_the_forecast_that_stood(site):
    """After the day's market has closed, the weather and all later forecasts turn 10 K warmer."""

    def day_with(change):
        (site.folder / "data/x.csv").unlink(missing_ok=True)
        site.now, site.mock.weather = at("2025-10-27T10:00"), lambda *_: 5
        for now in ("2025-10-28T10:00", "2025-10-30T10:00", "2025-10-30T10:00"):
            site.fetched(), site.fetched("ahead")
            turn = at("2025-10-28T00:00")
            site.now, site.mock.weather = at(now), lambda _, t, lead: 5 + change * (t > turn)  # noqa: B023
        records = data.read(site.spec, ["x", "ahead"])
        return lay_day(site.spec, records, dt.date(2025, 10, 28), 3)

    with_forecast(site)
    day = day_with(10)
    assert day.actual.series["x"][0, 12] == 15
    assert day.bidding.series["x"] == approx(5)
    assert day.forecast.scenarios(0, {}).series["x"] == approx(5)
    assert site.value("2025-10-29T12:00", "ahead") == 15


def test_a_key_leads_to_the_commercial_servers(site, monkeypatch):
    asked = []

    def recorded(url, headers):
        asked.append((url.host, url.path, url.query["apikey"]))
        hourly = {"time": []} | {name: [] for name in url.query["hourly"].split(",")}
        return client.HttpAnswer(url, 200, json.dumps({"hourly": hourly}).encode(), *[None] * 4)

    monkeypatch.setattr(client, "_asked", recorded)
    source = {"feed": "open_meteo", "variable": "temperature", "token_file": "token"}
    series = {"file": "x.csv", "source": source}
    site.write({"x": series, "ahead": series | {"known": True}})
    site.fetch(), site.fetch("ahead")
    servers = ("api", "historical-forecast-api", "previous-runs-api")
    hosts = (f"customer-{server}.open-meteo.com" for server in servers)
    assert set(asked) == {(host, "/v1/forecast", site.mock.token) for host in hosts}


@pytest.mark.parametrize(
    ("status", "body", "said"),
    [
        (400, '{"error": true, "reason": "Out of range"}', "refuses: 'Out of range'"),
        (200, '{"hourly": {"time": [0, 3600], "temperature_2m": [1]}}', "not the hourly"),
        (200, '{"hourly": {"time": [0, 36', "not the hourly"),
        (200, "null", "not the hourly"),
    ],
)
def test_a_broken_answer(site, status, body, said):
    site.write({"x": site.weather()}).mock.instead = lambda request: send(request, status, body)
    assert said in site.fetch().failure


def test_it_needs_a_location(site):
    with pytest.raises(InputError, match="`location` is missing"):
        site.write({"x": site.weather()}, location=None)
