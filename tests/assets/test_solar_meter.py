"""Panels whose `output` is a meter's series, which may say nothing at night."""

import pandas as pd
import pytest
from pytest import approx

from dr_compiler import data, spec
from dr_compiler.assets.pv.sun import output_share
from dr_compiler.live.supervision.plausibility import series_bounds
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.spec.options import at_sizes, options_of

KW = [0] * 6 + [1, 2, 3, 4, 5, 6, 7, 8, 7, 6, 5, 4, 3, 2, 1] + [0] * 3
INVEST = ", invest: {capacity: {cost: 1000 USD/kW}}"


def roof(folder, header="kW", per_kw=1, night="0", step=60, series="", panels="", lost=()):
    times = pd.date_range("2025-07-14", "2025-07-17", freq=f"{step}min", inclusive="left")
    cells = {t: "" if (t.day, t.hour) in lost else KW[t.hour] * per_kw or night for t in times}
    rows = [f"{time},{cell}" for time, cell in cells.items() if cell is not None]
    (folder / "pv.csv").write_text("\n".join([f"time,{header}", *rows]))
    (folder / "site.yaml").write_text(
        "version: 1\ntimezone: Asia/Tokyo\nhorizon: {day: 2025-07-15, step: 1 h}\n"
        "grid: {limit: 50 kW}\ntariff: {energy: {buy: 0.2 USD/kWh}}\n"
        "finance: {years: 20, discount_rate: 5 %}\n"
        f"series: {{meter: {{file: pv.csv{series}}}}}\n"
        f"assets: {{roof: {{type: pv, capacity: 10 kW, output: meter{panels}}}}}\n"
    )
    return spec.load(folder / "site.yaml")


def available(campus):
    panels = campus.assets["roof"]
    return (panels.capacity * output_share(build_site(campus), panels)[0]).tolist()


@pytest.mark.parametrize("night", ["0", "null", None])
@pytest.mark.parametrize(
    ("header", "per_kw", "step", "series"),
    [
        ("kW", 1, 60, ""),
        ("Yield (Wh)", 250, 15, ""),
        ("AC", 1000, 5, ", unit: W"),
        ("kWh", 0.5, 30, ", unit: kWh"),
        ("share", 10, 60, ', unit: "%"'),
    ],
)
def test_a_meter_gives_the_output(tmp_path, header, per_kw, step, series, night):
    assert available(roof(tmp_path, header, per_kw, night, step, series)) == approx(KW)


@pytest.mark.parametrize(
    ("lost", "gaps"),
    [
        ([(15, 12), (15, 13)], [2]),
        ([(15, 19)], [1]),
        ([(15, hour) for hour in range(15, 21)], [15]),
        ([(15, hour) for hour in range(24)], [33]),
    ],
    ids=["at noon", "in the evening", "from a bright afternoon on", "a whole day"],
)
def test_an_outage_is_no_night(tmp_path, lost, gaps):
    meter = data.read(roof(tmp_path, night="null", lost=lost), ["meter"])["meter"]
    lengths = (meter.starts[1:] - meter.ends[:-1]) / 3600
    assert lengths[lengths > 0].tolist() == gaps


def test_the_nights_of_another_series_stay_gaps(tmp_path):
    campus = roof(tmp_path, night="null").with_overrides({"assets.roof.output": "50 %"})
    assert len(data.read(campus, ["meter"])["meter"].values) == 45


@pytest.mark.parametrize("series", ["", ", unit: kW"])
def test_more_panels_give_more_than_the_meter(tmp_path, series):
    campus = roof(tmp_path, series=series, panels=INVEST)
    assert max(available(at_sizes(campus, {options_of(campus)[0].key: 5}))) == approx(12)
    assert max(available(roof(tmp_path, series=series, panels=", metered_capacity: 20 kW"))) == 4


def test_panels_that_are_yet_to_be_bought_name_the_metered_ones(tmp_path):
    with pytest.raises(InputError, match="metered_capacity"):
        roof(tmp_path, series=", unit: kW", panels=INVEST).with_overrides(
            {"assets.roof.capacity": "0 kW"}
        )


def test_a_meter_beyond_the_panels_is_doubted(tmp_path):
    campus = roof(tmp_path, "AC", 1000, series=", unit: kW")
    assert any("Check its `unit`" in notice.text for notice in build_site(campus).notices)
    assert series_bounds(campus, "meter").high == approx(20)
