import datetime as dt
import threading

import pytest
from pytest import approx

from benchmarks.publishers import send
from dr_compiler.live.feeds import FeedSchedule
from tests.data.feeds.sites import at, fed_site
from tests.live import sites


@pytest.fixture
def fed(tmp_path, monkeypatch):
    yield from fed_site(tmp_path, monkeypatch)


def asked_at(fed, minutes):
    """The minutes in which a schedule that is looked at each minute asks its publisher."""
    schedule, start, asked = FeedSchedule(lambda: fed.now, apart=False), fed.now, []
    for minute in range(minutes):
        fed.now, before = start + 60 * minute, len(fed.mock.requests)
        schedule.tick(fed.spec)
        asked += [minute] * (len(fed.mock.requests) > before)
    return asked


def test_it_asks_each_hour_and_just_before_the_plan(fed):
    """It starts at 10:00, and the plan for a market that closes at 12:00 is made at 11:30."""
    assert asked_at(fed.write({"x": fed.weather()}), 150) == [0, 60, 85, 145]


def test_it_backs_off(fed):
    fed.now, fed.mock.down = at("2025-10-27T00:00"), True
    assert asked_at(fed.write({"x": fed.weather()}), 190) == [0, 1, 3, 7, 15, 31, 63, 123, 183]


def test_it_respects_a_pause_even_before_the_plan(fed):
    fed.mock.instead = lambda request: send(request, 429, Retry_After="6000")
    assert asked_at(fed.write({"x": fed.weather()}), 110) == [0, 100]


def test_a_hanging_publisher_holds_up_neither_the_loop_nor_another_feed(fed):
    released = threading.Event()

    def hanging(request):
        assert not request.path.startswith("/api") or released.wait(60)
        fed.mock.answer(request)

    fed.write({"x": fed.prices(), "y": fed.weather()}).mock.instead = hanging
    schedule = FeedSchedule(lambda: fed.now, apart=True)
    schedule.tick(fed.spec)
    schedule._running["y"].join()
    assert list(schedule.states(fed.spec)) == ["y"]
    released.set()
    schedule.prepare(fed.spec)
    assert len(fed.read().values) > 1000


def test_a_site_starts_on_its_feeds_and_outlives_them(fed, rig, caplog):
    fed.mock.now = lambda: rig.now
    price = fed.prices(file="prices.csv")
    whole = sites.site(series={"price": price}, scenarios=sites.HISTORY, currency="EUR")
    whole["assets"]["battery"] = sites.BATTERY | {"degradation": "0.01 EUR/kWh"}
    whole["market"] = sites.MARKET | {"deviation_penalty": "0.001 EUR/kWh"}
    assert rig.start(whole).tick()["status"] == "optimal"
    assert 'drc_feed_up{series="price"} 1.0' in rig.http.get("/metrics").text
    rig.tick("12:00")
    assert rig.service.inputs.known.records["price"].ends[-1] == at("2025-06-12T22:00")

    fed.mock.down = True
    assert rig.tick("2025-06-16T10:00")["status"] == "optimal"
    assert "feeds" in rig.get("health")["topics"]
    assert "from ENTSO-E fails" in rig.http.get("/").text
    assert 'drc_feed_up{series="price"} 0.0' in rig.http.get("/metrics").text
    assert "6 days old" in rig.service.plan(dt.date(2025, 6, 17))["warnings"][0]

    fed.mock.down, fed.mock.price = False, lambda _: 77
    rig.tick("2025-06-16T10:01")
    assert rig.said("feeds") == ""
    assert rig.service.inputs.known.records["price"].values[-1] == approx(0.077)
    assert fed.mock.token not in caplog.text


def test_a_feed_that_is_down_at_the_first_start_or_added_later(fed, rig):
    fed.mock.now, fed.mock.down = lambda: rig.now, True
    keys = {"location": {"latitude": 50, "longitude": 4}, "scenarios": sites.HISTORY}
    series = {"sun": fed.weather("irradiance")}
    whole = sites.site(series=series, weather={"irradiance": "sun"}, **keys)
    rig.start(whole).tick()
    assert "status 503" in rig.said("feeds")
    fed.mock.down = False
    rig.tick("08:01")
    assert len(rig.service.inputs.known.records["sun"].values) > 1000
    whole["series"]["air"], whole["weather"]["temperature"] = fed.weather(), "air"
    rig.write(whole)
    rig.tick("08:02")
    assert len(rig.service.inputs.known.records["air"].values) > 1000
