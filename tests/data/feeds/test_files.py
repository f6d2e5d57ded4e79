import datetime as dt
import subprocess
import sys

import pytest
from pytest import approx

from benchmarks.publishers import price, send
from dr_compiler import data
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.spec.sections.series import FileSeries
from tests.data.feeds.sites import at

OWN = "Zeit;Preis\r\n20.10.2025 12:00;1,5\r\n20.10.2025 13:00;2,5\r\n"


@pytest.mark.parametrize("file", ["data/own.csv", "data/*.csv"])
def test_a_users_file_is_never_written_and_its_values_count(site, file):
    (site.folder / "data").mkdir()
    (own := site.folder / "data/own.csv").write_bytes(OWN.encode())
    site.write({"x": site.prices(file=file, column="Preis", unit="EUR/MWh")}).fetched()
    assert site.fetch().changed == 0
    assert own.read_bytes() == OWN.encode()
    assert site.value("2025-10-20T10:00") == approx(0.0015)
    assert site.value("2025-10-20T12:00") == approx(price(at("2025-10-20T12:00")) / 1000)


def test_before_the_first_fetch_other_commands_say_to_run_it(site):
    with pytest.raises(InputError, match=r"campus.yaml:\d+: .* Run `drc fetch`"):
        site.write({"x": site.prices()}).read()
    assert site.mock.requests == []


def test_revised_values_replace_the_old_and_nothing_else_rewrites_the_file(site):
    site.write({"x": site.prices()}).fetched()
    (path := site.folder / "data/x.csv").chmod(0o640)
    before, site.mock.requests = path.stat(), []
    assert (site.fetch().changed, path.stat().st_ino) == (0, before.st_ino)
    assert len(site.mock.requests) == 1
    site.mock.price = lambda t: 999 if t == at("2025-10-26T12:00") else price(t)
    assert site.fetch().changed == 1
    assert (site.value("2025-10-26T12:00"), path.stat().st_mode) == (0.999, before.st_mode)


def test_a_fetch_that_fails_halfway_keeps_the_latest_days_and_the_next_goes_on(site):
    def once(request):
        site.mock.answer(request)
        site.mock.down = True

    site.write({"x": site.prices()}).mock.instead = once
    assert "503" in site.fetch().failure
    assert site.read().ends[-1] == at("2025-10-27T23:00")
    site.mock.instead, site.mock.down = None, False
    record = site.fetched(since=dt.date(2025, 7, 1))
    assert record.starts[0] == at("2025-06-30T22:00")
    assert (record.starts[1:] == record.ends[:-1]).all()


def test_a_planned_day_of_long_ago_gets_its_history_and_no_more(site):
    site.write({"x": site.prices()}).fetched(planned=dt.date(2023, 3, 26))
    assert site.value("2023-02-01T00:00") == site.value("2023-03-26T01:00") == approx(0.04)
    assert site.fetch(planned=dt.date(2023, 3, 26)).changed == 0
    assert site.value("2025-01-01T00:00") is None


def test_what_another_fetch_wrote_meanwhile_stays(site):
    def meanwhile(request):
        site.mock.instead = None
        site.fetched("y")
        site.mock.answer(request)

    site.write({"x": site.prices(), "y": site.weather()}).mock.instead = meanwhile
    assert len(site.fetched().values) > 1000
    assert len(site.read("y").values) > 1000


def test_the_general_reader_reads_a_fetched_file_too(site):
    series = {"x": site.prices(file="p.csv"), "y": site.weather(), "z": site.weather(known=True)}
    for name in site.write(series).spec.series:
        site.fetched(name)
    for name in series:
        keys = FileSeries(file=str(site.folder / series[name]["file"]), column=name)
        plain, fetched = data.read_file(keys, currency="EUR"), site.read(name)
        assert plain.ends.tolist() == fetched.ends.tolist()
        assert plain.values == approx(fetched.values)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("Format 1", "Format 2", 1), ("start,", "", 2), ("EUR/", "USD/", 2), ("Z,40.0", "Z,x", 5)],
)
def test_a_damaged_file_is_named_and_left_alone(site, old, new, line):
    site.write({"x": site.prices()}).fetched()
    path = site.folder / "data/x.csv"
    path.write_text(damaged := path.read_text().replace(old, new, 1))
    assert f"x.csv:{line}:" in site.fetch().failure
    assert path.read_text() == damaged


def test_a_feed_of_another_kind_is_refused(site):
    site.write({"x": site.prices()}).fetched()
    other = site.address("/intensity/{start}/{end}", span="13 days")
    other |= {"column": "intensity.actual", "unit": "g/kWh"}
    assert (
        "holds a price per energy, and 127.0.0.1 gives" in site.write({"x": other}).fetch().failure
    )


def test_rows_of_another_zone_place_or_variable_are_neither_read_nor_mixed(site):
    series, path = {"x": site.prices(), "y": site.weather()}, site.folder / "data/x.csv"
    for name in site.write(series).spec.series:
        site.fetched(name)
    before, site.mock.price = path.read_text(), lambda _: 1
    site.write(series, location={"latitude": 50.82, "longitude": 4.33}).fetched("y")
    site.write(series, location={"latitude": 41.9, "longitude": 12.5})
    assert "x.csv holds temperature at 50.8 4.3" in site.fetch("y").failure
    series["x"]["source"]["zone"], series["y"] = "NL", site.weather("dew_point")
    for name in site.write(series).spec.series:
        assert "Give it another `file`" in site.fetch(name).failure
        with pytest.raises(InputError, match=f"series '{name}' asks for"):
            site.read(name)
    assert path.read_text() == before
    path.write_text(before.replace("x: zone 10YBE----------2", ""))
    assert site.fetched().values[-1] == approx(0.001)
    assert "x: zone 10YNL" in path.read_text()


def test_a_sparse_answer_replaces_no_finer_rows(site):
    def answering(*rows):
        table = "".join(f"2025-10-26T{hour}:00Z,{value}\n" for hour, value in rows)
        site.mock.instead = lambda request: send(request, 200, f"time,price\n{table}")
        return 1000 * site.fetched().values

    site.write({"x": site.address()})
    answering((10, 1), (11, 2), (12, 3), (13, 4))
    assert answering((10, 1), (14, 5)) == approx([1, 2, 3, 4, 5])
    assert answering((14, 5), (15, 6))[:6] == approx([1, 2, 3, 4, 5, 6])


def test_a_day_that_is_not_published_yet_calls_for_a_fetch(site):
    market = {"day_ahead": {"price": "x"}, "real_time": {"price": "x"}}
    site.write({"x": site.prices(known=True)}, market=market, scenarios=None).fetched()
    with pytest.raises(InputError, match=r"no data for 2025-10-28 00:00.* Run `drc fetch` once"):
        build_site(site.spec)


def test_a_file_for_each_day(site):
    def day(request):
        date = request.path.removeprefix("/")
        rows = "".join(f"{date} {hour:02}:00,{date[-2:]}\n" for hour in (10, 11))
        send(request, 200 if "2025/10/25" <= date <= "2025/10/27" else 404, f"time,price\n{rows}")

    site.write({"x": site.address("/{day:%Y/%m/%d}")}).mock.instead = day
    assert 1000 * site.fetched(mends=False).values == approx([25, 25, 26, 26, 27, 27])
    assert (site.value("2025-10-25T08:00"), site.value("2025-10-26T09:00")) == approx(
        (0.025, 0.026)
    )


def test_a_urls_forecast_keeps_no_day_that_has_closed(site):
    series = site.address("/intensity/{start}/{end}", forecast=True)
    series["source"]["answer"] = {"column": "intensity.forecast", "unit": "g/kWh"}
    record = site.write({"x": series | {"unit": "kg/MWh"}}).fetched()
    assert record.starts[0] == at("2025-10-27T23:00")


def test_reading_a_series_loads_no_http_library():
    script = "import sys, dr_compiler.cli, dr_compiler.site; sys.exit('aiohttp' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script]) == 0
