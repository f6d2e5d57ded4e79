import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import publishers
from benchmarks.publishers import acknowledgement, publication, send, time_series
from dr_compiler.problems import InputError
from dr_compiler.spec.sections.bidding_zones import ZONES, eic_of
from tests.data.feeds.sites import at

NOON = at("2025-10-26T12:00")


def answering(site, body, status=200):
    site.write({"x": site.prices()})
    site.mock.instead = lambda request: send(request, status, body)
    return site


def hour(*prices, minutes=60, **keys):
    return time_series(NOON, NOON + 3600, minutes, dict(enumerate(prices, 1)), **keys)


def test_prices_across_a_change_of_resolution_and_of_the_clocks(site):
    record = site.write({"x": site.prices()}).fetched()
    assert (record.starts[0], record.ends[-1]) == (at("2025-08-24T22:00"), at("2025-10-27T23:00"))
    assert (record.starts[1:] == record.ends[:-1]).all()
    hourly = record.starts < at("2025-09-30T22:00")
    assert (record.ends - record.starts == np.where(hourly, 3600, 900)).all()
    assert record.values == approx([publishers.price(t) / 1000 for t in record.starts])
    assert record.values.min() < 0
    site.now = at("2025-10-27T12:30")
    assert site.fetch().changed == 96


@pytest.mark.filterwarnings("ignore:It looks like you're using an HTML parser")
def test_the_mock_and_drc_agree_with_entsoe_py(site, monkeypatch):
    entsoe = pytest.importorskip("entsoe")
    monkeypatch.setattr(entsoe.entsoe, "URL", f"{site.mock.url}/api")
    peer = entsoe.EntsoePandasClient(site.mock.token, timeout=60)
    peer.session.trust_env = False
    start, end = (pd.Timestamp(x, tz="Europe/Brussels") for x in ("2025-09-29", "2025-10-27"))
    theirs = peer.query_day_ahead_prices("BE", start=start, end=end)
    record = site.write({"x": site.prices()}).fetched()
    ours = (record.starts >= start.timestamp()) & (record.starts <= end.timestamp())
    assert [x.timestamp() for x in theirs.index] == record.starts[ours].tolist()
    assert theirs.to_numpy() == approx(1000 * record.values[ours])
    assert all(eic_of(x.name) == x.code for x in entsoe.Area if x.name in ("DK_1", "DE_LU"))
    assert set(ZONES.values()) <= {area.code for area in entsoe.Area}


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ([hour(1, 2, minutes=15)], [1, 2, 2, 2]),
        ([hour(1, 2, minutes=15, curve="A01")], [1, 2]),
        ([hour(1, 2, 3, 4, minutes=15), hour(9)], [1, 2, 3, 4]),
        ([hour(1, sequence=1), hour(9, minutes=15, sequence=2)], [1]),
        ([hour(1), hour(9, contract="A07")], [1]),
        ([hour(1), hour(9, currency="PLN"), hour(1)], [1]),
    ],
    ids=["left out", "gap", "finer", "local auction", "intraday", "two currencies"],
)
def test_which_prices_count(site, series, expected):
    assert 1000 * answering(site, publication(*series)).fetched().values == approx(expected)


@pytest.mark.parametrize(
    ("status", "body", "said"),
    [
        (200, acknowledgement("No matching data found"), "no values"),
        (400, acknowledgement("No matching data found"), "no values"),
        (400, acknowledgement("The area is not valid"), "refuses: 'The area is not valid'"),
        (200, publication(hour(1))[:-40], "no document of prices"),
        (200, publication(hour(1, 2)), "no document of prices"),
        (200, publication(hour("n/a")), "no document of prices"),
        (200, publication(hour(1, currency="PLN")), "PLN"),
        (200, "<html><p>Maintenance</p></html>", "no document of prices"),
        (200, '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "no document of prices"),
        (401, "", "token_file"),
    ],
    ids=range(10),
)
def test_an_answer_without_prices(site, status, body, said):
    assert said in answering(site, body, status).fetch().failure
    assert not (site.folder / "data/x.csv").exists()


def test_a_full_page_is_followed_by_the_next(site):
    def pages(request):
        is_first = request.path.endswith("offset=0")
        full = [hour(9, sequence=2)] * 100
        send(request, 200, publication(*(full if is_first else [hour(7)])))

    site.write({"x": site.prices()}).mock.instead = pages
    assert site.fetched().values == approx([0.007])


def test_the_endpoint_from_the_environment(site, monkeypatch):
    monkeypatch.setenv("ENTSOE_ENDPOINT_URL", f"{site.mock.url}/api")
    series = site.prices()
    del series["source"]["url"]
    assert site.write({"x": series}).fetch().changed > 1000


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ({"feed": "entsoe", "zone": "DK", "token_file": "t"}, "Choose one of DK1, DK2"),
        ({"feed": "entsoe", "zone": "BE"}, "needs `token_file`"),
        ({"feed": "open_meteo", "variable": "temperature", "zone": "BE"}, "takes no `zone`"),
        ({"feed": "openmeteo"}, "open_meteo"),
        ({"every": "1 h"}, "needs `url`"),
        ({"url": "http://127.0.0.1/{stard}"}, "Did you mean 'start'"),
        ({"url": "http://127.0.0.1/{token}"}, "go together"),
        ({"url": "http://me:hunter2@127.0.0.1/"}, "header_file"),
        ({"url": "file:///prices.csv"}, "no address"),
        ({"url": "http://127.0.0.1/", "every": "1 s"}, "once a minute"),
    ],
)
def test_mistakes_in_a_source(site, source, said):
    with pytest.raises(InputError, match=said) as caught:
        site.write({"x": {"file": "x.csv", "source": source}})
    assert "campus.yaml:" in str(caught.value)
    assert "hunter2" not in str(caught.value)
