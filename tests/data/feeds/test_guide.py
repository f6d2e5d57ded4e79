"""The guide's spec and recipes, with only their servers changed."""

import json
import re

import pytest
from pytest import approx
from ruamel.yaml import YAML

from benchmarks.publishers import intensity, price
from dr_compiler.cli import fetch, main
from tests.data.feeds.sites import at
from tests.docs.pages import blocks, save

SPEC, AWATTAR, OCTOPUS, NESO = (x for kind, x in blocks("guides/feeds.md") if kind == "yaml")


def run(*arguments):
    with pytest.raises(SystemExit) as end:
        main(list(arguments))
    return end.value.code


@pytest.mark.parametrize(
    ("recipe", "currency", "value", "seconds", "until"),
    [
        (AWATTAR, "EUR", price, 3600, "2025-10-27T23:00"),
        (OCTOPUS, "GBP", price, 1800, "2025-10-27T23:00"),
        (NESO, "GBP", intensity, 1800, "2025-10-27T09:00"),
    ],
    ids=["aWATTar", "Octopus", "NESO"],
)
def test_a_recipe(site, recipe, currency, value, seconds, until):
    [series] = YAML(typ="safe").load(re.sub("https://[^/]+", site.mock.url, recipe)).values()
    tariff = {"energy": {"buy": f"0.1 {currency}/kWh"}}
    record = site.write({"x": series}, currency=currency, market=None, tariff=tariff).fetched()
    assert record.starts.tolist() == list(range(at("2025-08-24T22:00"), at(until), seconds))
    assert (record.ends - record.starts == seconds).all()
    assert record.values == approx([value(t) / 1000 for t in record.starts])


def test_from_no_files_to_a_plan_and_a_backtest(site, monkeypatch, capsys):
    monkeypatch.chdir(site.folder)
    monkeypatch.setattr(fetch, "_now", lambda: site.now)
    monkeypatch.setenv("ENTSOE_ENDPOINT_URL", f"{site.mock.url}/api")
    spec = SPEC.replace("open_meteo,", f'open_meteo, url: "{site.mock.url}",')
    save(spec.replace("tomorrow", "2025-10-28"), site.folder)
    assert run("solve", "campus.yaml") == 2
    assert "Run `drc fetch`" in capsys.readouterr().err
    assert run("fetch", "campus.yaml") == 1
    said = capsys.readouterr()
    assert "'entsoe.token' cannot be read" in said.err
    assert "outdoors_forecast: " in said.out
    (site.folder / "token").rename("entsoe.token")
    assert run("fetch", "campus.yaml") == 0
    site.mock.requests.clear()
    assert run("solve", "campus.yaml", "--jobs=1") == 0
    assert json.loads((site.folder / "build/campus/summary.json").read_text())["stale_data"] is None
    assert run("backtest", "campus.yaml", "--from=2025-10-24", "--to=2025-10-24", "--jobs=1") == 0
    assert site.mock.requests == []
    written = (x.read_bytes() for x in site.folder.glob("[bd]*/**/*") if x.is_file())
    assert not any(site.mock.token.encode() in content for content in written)
