"""Synthetic meters whose split into HVAC and other load is known."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.data.records import Measurements
from dr_compiler.physics import failures, replay_plan
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from dr_compiler.spec.quantities.units import Dimension
from tests.campuses import content, room, write_spec
from tests.site.sites import ZONE, history, refusal, site_of, spec_of

DAY = "2025-07-16"
WORKDAYS = {"mon-fri": "08:00-18:00"}


def synthetic(days=70, mean=20.0, hvac=None, noise=1.0, seed=0):
    """Hourly weather and loads, up to the end of the planned day."""
    random = np.random.default_rng(seed)
    times = pd.date_range(end=f"{DAY} 23:00", periods=24 * (days + 1), freq="h", tz=ZONE)
    by_day = random.normal(mean, 4, days + 1).repeat(24)
    table = pd.DataFrame(index=times)
    table["outdoor"] = by_day + 5 * np.cos(2 * np.pi * (times.hour - 15) / 24)
    clear = np.sin(np.pi * (times.hour.to_numpy() - 5.5) / 14).clip(min=0)
    table["sun"] = clear * random.uniform(0.2, 1, days + 1).repeat(24)
    table["open"] = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 18)
    table["other"] = 20 + 30 * table["open"] + random.normal(0, noise, len(times))
    table["hvac"] = (hvac or cooling)(table)
    table["meter"] = table["other"] + table["hvac"]
    return table


def cooling(table):
    return 3 * (table["outdoor"] - 20).clip(lower=0)


def with_setback(table):
    return cooling(table).where(table["open"], 1.5 * (table["outdoor"] - 24).clip(lower=0))


def with_sun(table):
    return 3 * (table["outdoor"] + 8 * table["sun"] - 24).clip(lower=0)


def heat_pump(table):
    return cooling(table) + 2 * (16 - table["outdoor"]).clip(lower=0)


def records(table):
    def record(column, dimension):
        values = table[column].dropna()
        starts = values.index.as_unit("s").asi8
        return Measurements(starts, starts + 3600, values.to_numpy(), dimension, (), "Synthetic.")

    kinds = {"meter": "POWER", "outdoor": "TEMPERATURE", "sun": "IRRADIANCE"}
    return {column: record(column, Dimension[kind]) for column, kind in kinds.items()}


def keys(includes="hvac", power="meter", rating="100 kW", **more):
    base = {"type": "load", "power": power, "includes": includes}
    return {
        "day": DAY,
        "series": {
            name: {"file": "log.csv", "column": name} for name in ("meter", "outdoor", "sun")
        },
        "weather": {"temperature": "outdoor", "irradiance": "sun"},
        "comfort": {"hours": WORKDAYS},
        "buildings": {
            "HQ": {"assets": {"base": base, "hvac": room(mode="both", max_power=rating)}}
        },
    } | more


def split(table, **more):
    site = site_of(records(table), **keys(**more))
    return site, site.values(site.members[0].spec.power)


def caveats(site):
    return " ".join(notice.text for notice in site.notices if "split" in notice.text)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("hvac", [cooling, with_setback, with_sun, heat_pump])
def test_a_known_split_is_found_on_each_history_day(hvac, seed):
    table = synthetic(hvac=hvac, seed=seed)
    site, rest = split(table, scenarios=history(10))
    true = pd.concat([table.loc[day] for day in site.scenarios])
    assert np.abs(rest.ravel() - true["other"]).sum() < 0.08 * true["hvac"].sum()
    assert caveats(site) == ""


def test_a_reading_is_split_by_its_own_days_weather_whatever_its_scenario_has():
    table, factors = synthetic(), {"people": ["meter"], "weather": ["outdoor", "sun"]}
    site, rest = split(table, scenarios=history(4, factors=factors))
    (people,) = (factor for factor in site.provenance.factors if factor.name == "people")
    assert rest == approx(np.array([table.loc[day, "other"] for day in people.days]), abs=1)


@pytest.mark.parametrize("step", ["15 min", "6 h"])
def test_the_step_does_not_change_the_energy_taken_out(step):
    table = synthetic(hvac=with_setback)
    hourly, other = (split(table, step=each, scenarios=history(5))[1] for each in ("1 h", step))
    assert other.mean(axis=1) == approx(hourly.mean(axis=1))


def test_nothing_from_the_planned_day_goes_into_the_fit():
    table = synthetic()
    changed = table.copy()
    changed.loc[DAY, "meter"] += 40 * changed.loc[DAY, "outdoor"]
    added = split(changed)[1] - split(table)[1]
    assert added[0] == approx(40 * table.loc[DAY, "outdoor"].to_numpy())


def test_the_load_never_goes_below_zero_and_an_export_stays():
    table = synthetic()
    table.loc[DAY, ["outdoor", "meter"]] = [[35, 5], [35, -5]] * 12
    site, rest = split(table)
    assert rest[0].tolist() == [0, -5] * 12
    assert "is cut" in caveats(site)


def test_no_more_than_the_rating_is_taken_out():
    table = synthetic()
    table.loc[DAY, ["outdoor", "meter"]] = 35, 100
    assert split(table, rating="10 kW")[1] == approx(90)


def test_a_meter_that_ignores_the_weather_stays_whole():
    table = synthetic(hvac=lambda _: 0.0, noise=5)
    site, rest = split(table)
    assert rest[0] == approx(table.loc[DAY, "meter"].to_numpy())
    assert "does not follow the weather" in caveats(site)


@pytest.mark.parametrize(
    ("table", "caveat"),
    [
        (synthetic(days=16), "only 16 days"),
        (synthetic(noise=14), "explains only"),
        (synthetic(mean=38), "never show the HVAC idle"),
    ],
)
def test_an_uncertain_fit_says_why(table, caveat):
    assert caveat in caveats(split(table)[0])


def test_an_earlier_season_shows_the_balance_that_a_hot_one_hides():
    table = synthetic(days=180, mean=38)
    spring = synthetic(days=180)
    table.iloc[: 24 * 100] = spring.iloc[: 24 * 100]
    site, rest = split(table)
    assert rest[0] == approx(table.loc[DAY, "other"].to_numpy(), abs=2)
    assert caveats(site) == ""


def test_days_on_which_the_site_was_closed_unannounced_do_not_bend_the_fit():
    table = synthetic()
    for day in ("2025-06-19", "2025-07-03", "2025-07-04"):
        table.loc[day, "meter"] = 20
    site, rest = split(table)
    assert rest[0] == approx(table.loc[DAY, "other"].to_numpy(), abs=1)
    assert "fitted on 53 days" in site.provenance.series["HQ.base, its HVAC"]


def test_a_day_without_weather_loses_its_hours_usual_part():
    table, factors = synthetic(), {"people": ["meter"], "weather": ["outdoor", "sun"]}
    table.loc["2025-07-15", "outdoor"] = np.nan
    site, rest = split(table, scenarios=history(1, factors=factors))
    assert 0 < (table.loc["2025-07-15", "meter"] - rest[0]).mean() < table["hvac"].max()
    assert "weather is missing" in caveats(site)


def test_too_few_days_are_refused():
    assert "needs 14 days" in refusal(split, synthetic(days=10))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"includes": "havc"}, "Did you mean 'hvac'?"),
        ({"includes": "base"}, "no `hvac` asset"),
        ({"includes": True}, "`includes: hvac`"),
        ({"power": "50 kW"}, "`power` is no series from a file"),
        ({"weather": {"temperature": "30 degC"}}, "`weather.temperature` is no series"),
    ],
)
def test_a_mistake_is_named(change, words):
    assert words in refusal(spec_of, **keys(**change))


@pytest.mark.parametrize("name", ["HQ", "HQ.hvac", ["HQ", "HQ.hvac"]])
def test_a_campus_meter_names_buildings_or_labels(name):
    spec = spec_of(**keys(assets={"all": {"type": "load", "power": "meter", "includes": name}}))
    *_, meter = spec.declared()
    assert [each.label for each in meter.asset.included(spec, meter)] == ["HQ.hvac"]


@pytest.fixture
def office(tmp_path):
    """The planned day is at 30 degC, and its meter has 780 kWh of other load and 720 of HVAC."""
    table = synthetic(noise=0)
    table.loc[DAY, "outdoor"] = 30
    table["meter"] = table["other"] + cooling(table)
    table.to_csv(tmp_path / "log.csv", index_label="time", columns=["meter", "outdoor"])
    series = {
        name: {"file": "log.csv", "column": name, "unit": unit}
        for name, unit in (("meter", "kW"), ("outdoor", "degC"))
    }
    assets = {"base": {"type": "load", "power": "meter", "includes": "hvac"}, "hvac": room()}
    horizon = {"day": DAY, "step": "6 h"}
    weather = {"temperature": "outdoor"}
    return write_spec(
        tmp_path, content(assets, series=series, horizon=horizon, weather=weather, timezone=ZONE)
    )


def test_the_hvac_is_paid_for_once(office):
    """The plan's own HVAC takes 2 kW/K x 6 K / 2 = 6 kW: (780 + 144) kWh at 0.10."""
    results = drc.solve(drc.compile(drc.load(office)), jobs=1)
    assert results.attrs["expected_cost"] == approx(92.4, rel=0.01)
    assert 6 * results["metered_hvac"].sum() == approx(720, rel=0.01)


def test_the_audit_catches_a_plan_that_counts_the_hvac_twice(office):
    with Planner() as planner:
        solution = planner.solve(drc.compile(drc.load(office, {"assets.base.includes": None})))
    outcome = replay_plan(build_site(drc.load(office)), solution.plan)
    assert "below the solver's bound" in "\n".join(failures(outcome, 0.0, solution.bound))


def test_the_report_shows_the_split(office):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["solve", str(office), "--out", str(office.parent / "out"), "--jobs", "1"])
    report = (office.parent / "out/report.md").read_text("utf-8")
    meter, hvac, other = re.search(r"\| base \| (\S+) \| (\S+) \| (\S+) \|", report).groups()
    assert (meter, float(hvac), float(other)) == ("1,500.0", approx(720, abs=8), approx(780, abs=8))
    assert "kW for each K above" in report
    assert (office.parent / "out/figures/meters.png").exists()
