"""A site whose feeds all lead to mocks, on a clock that a test sets."""

import datetime as dt
from types import SimpleNamespace

import dr_compiler as drc
from benchmarks.publishers import Publishers
from dr_compiler import data
from dr_compiler.data.feeds import client
from dr_compiler.data.feeds.fetching import fetch
from dr_compiler.data.feeds.series import FedSeries
from tests.campuses import write_spec


def at(text):
    return int(dt.datetime.fromisoformat(f"{text}Z").timestamp())


class FedSite:
    def __init__(self, folder):
        self.folder, self.now, self.pauses = folder, at("2025-10-27T09:00"), []
        self.mock = Publishers(lambda: dt.datetime.fromtimestamp(self.now, dt.UTC))
        (folder / "token").write_text(f"{self.mock.token}\n")

    def prices(self, **keys):
        source = {"feed": "entsoe", "zone": "BE", "token_file": "token"}
        return {"file": "data/x.csv", "source": source | {"url": f"{self.mock.url}/api"}} | keys

    def weather(self, variable="temperature", **keys):
        source = {"feed": "open_meteo", "variable": variable, "url": self.mock.url}
        return {"file": "data/x.csv", "source": source} | keys

    def address(self, path="/x", **source):
        source["url"] = self.mock.url + path
        return {"file": "data/x.csv", "unit": "EUR/MWh", "source": source}

    def write(self, series, **keys):
        market = {"price": "0.1 EUR/kWh"}
        whole = {
            "version": 1,
            "timezone": "Europe/Brussels",
            "currency": "EUR",
            "location": {"latitude": 50.84, "longitude": 4.34},
            "horizon": {"day": "2025-10-28", "step": "1 h"},
            "series": series,
            "scenarios": {"history": {"days": 3, "match": "any"}},
            "grid": {"limit": "100 kW"},
            "market": {"day_ahead": market | {"closes": "12:00"}, "real_time": market},
        } | keys
        self.path = write_spec(self.folder, {key: x for key, x in whole.items() if x is not None})
        self.spec = drc.load(self.path)
        return self

    def fetch(self, name="x", **options):
        return fetch(FedSeries(self.spec, name), lambda: self.now, **options)

    def fetched(self, name="x", **options):
        assert self.fetch(name, **options).failure is None
        return self.read(name)

    def read(self, name="x"):
        return data.read(self.spec, [name])[name]

    def value(self, time, name="x"):
        record = self.read(name)
        return dict(zip(record.starts, record.values, strict=True)).get(at(time))


def fed_site(folder, monkeypatch):
    site, asked = FedSite(folder), client._asked

    def only_the_mock(url, headers):
        assert url.host == "127.0.0.1", "A test must ask no real publisher."
        return asked(url, headers)

    monkeypatch.setattr(client, "_asked", only_the_mock)
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=site.pauses.append))
    with site.mock:
        yield site
