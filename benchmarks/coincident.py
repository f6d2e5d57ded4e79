"""Coincident peaks, for docs/validation/coincident.md: drc against a battery on a weekday timer.

    python benchmarks/coincident.py texas DATA [--from DAY --to DAY]
    python benchmarks/coincident.py synthetic [--summers 100] [--seed 0]

DATA holds the folder `texas`.
"""

import argparse
import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import dr_compiler as drc
from dr_compiler.data.splicing import readings
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.streams.coincident.chances import chances
from dr_compiler.streams.coincident.spec import CoincidentCharge
from dr_compiler.streams.coincident.system_load import PAST_DAYS, SystemLoad
from dr_compiler.studies.backtest.period import Backtest
from dr_compiler.studies.confidence import mean_with_interval

RATE, STEP, STEPS = 15.0, 0.25, 96
POWER, USABLE, ONE_WAY, WEAR = 100.0, 180.0, 0.9**0.5, 0.01
"""The Texas site's battery."""
GIVEN = USABLE * ONE_WAY
PRICE = 0.08
"""Of a kWh in the synthetic summers."""
CYCLING = PRICE * (1 / ONE_WAY**2 - 1) + 2 * WEAR / ONE_WAY
"""What each kWh that the battery gives costs there."""
FIRST, LAST = dt.date(2024, 6, 1), dt.date(2024, 9, 30)


def texas_site(data):
    """The site's meters, panels and battery, in its market. Zones and vehicles are left out."""
    folder = data / "texas"
    system = {"file": str(folder / "system.csv"), "column": "demand_mw", "unit": "MW"}
    charge = {"rate": f"{RATE} USD/kW", "system_load": "system", "months": [6, 7, 8, 9]}
    gone = ("buildings", "presets", "comfort", "assets.cars", "series.parking")
    keys = dict.fromkeys((*gone, "scenarios.factors.drivers")) | {
        "series.system": system | {"forecast": "foreseen"},
        "series.foreseen": system | {"file": str(folder / "synthetic_system_forecast.csv")},
        "tariff.coincident": [charge | {"intervals": str(folder / "coincident_peaks.csv")}],
        "scenarios.reduce.to": 4,
    }
    for name in ("b111", "b36", "b41"):
        keys[f"assets.{name}"] = {"type": "load", "power": {"series": name, "scale": 0.7}}
    return drc.load(folder / "site.yaml", keys)


def on_the_timer(spec):
    """The battery as a load: it fills from 01:00 to 05:00, and empties from 16:00 to 18:00."""
    day = {"01:00": USABLE / ONE_WAY / 4, "05:00": 0, "16:00": -GIVEN / 2, "18:00": 0}
    week = {"daily": {"mon-fri": day, "sat-sun": 0}, "unit": "kW"}
    load = {"type": "load", "power": "timer"}
    return spec.with_overrides({"assets.battery": None, "series.timer": week, "assets.timer": load})


def backtested(spec, first, last, policies, folder):
    with Planner(Settings(jobs=1)) as planner:
        test = Backtest(spec, read_records(spec), first, last, 1, 4, planner, policies)
        summary, _ = test.run(folder, lambda _: None)
    if summary["passed_over"]:
        raise SystemExit(json.dumps(summary["passed_over"], indent=1))
    return summary


def texas(data, first, last, out):
    spec = texas_site(data.resolve())
    ours = backtested(spec, first, last, ("stochastic", "rule_based"), out / "drc")
    timer = backtested(on_the_timer(spec), first, last, ("rule_based",), out / "timer")
    timers_wear = len(pd.bdate_range(first, last)) * 2 * USABLE * WEAR
    print("| Policy | In all | Coincident | Energy and wear | kW in the intervals |")
    print("| --- | ---: | ---: | ---: | --- |")
    for title, summary, policy, wear in (
        ("Idle battery", ours, "rule_based", 0.0),
        ("Weekday timer", timer, "rule_based", timers_wear),
        ("drc", ours, "stochastic", 0.0),
    ):
        total = summary["policies"][policy]["settled_cost"] + wear
        months = [month["cost"][policy] for month in summary["demand_by_month"]]
        kw = ", ".join(f"{cost / RATE:.0f}" for cost in months)
        print(
            f"| {title} | {total:,.0f} | {sum(months):,.0f} | {total - sum(months):,.0f} | {kw} |"
        )


def lasting(random, count, kept):
    """Standard normal values, of each of which the share `kept` is left in the next."""
    fresh = random.standard_normal(count) * np.r_[1, np.full(count - 1, np.sqrt(1 - kept**2))]
    return lfilter([1], [1, -kept], fresh)


def synthetic_summer(random, days):
    """By day and step: the load that decides, the public load, and the forecast of that.

    Each summer draws its own weather and errors, so drc's defaults fit none of them exactly.
    """
    count, hours = len(days), STEP * (np.arange(STEPS) + 0.5)
    season = -0.12 * ((days.day_of_year - random.normal(215, 12)) / 65) ** 2
    weather = random.uniform(0.02, 0.05) * lasting(random, count, random.uniform(0.6, 0.85))
    storms = random.exponential(0.07, count) * (random.random(count) < 0.1)
    peaks = np.asarray(
        season + weather - storms - random.uniform(0.02, 0.05) * (days.day_of_week > 4)
    )
    tops = 16.9 + 0.4 * random.standard_t(5, count)
    shape = -0.45 * np.sin((hours - tops[:, None]) * np.pi / 24) ** 2
    true = peaks[:, None] + shape

    def error(size, kept):
        return size * lasting(random, true.size, kept).reshape(true.shape)

    true = true + error(0.002, 0.9)
    off = random.uniform(0.005, 0.015)
    public = true + off * random.standard_normal((count, 1)) + error(off / 3, 0.9)
    forecast = public + error(random.uniform(0.015, 0.03), random.uniform(0.97, 0.995))
    return (80e6 * np.exp(x) for x in (true, public, forecast))


def discharge(system, number, day):
    """By step. Each hour the battery gives what it has left to the steps that are worth most."""
    charge, clock = CoincidentCharge.model_construct(rate=RATE), Clock(dt.UTC)
    kw, left = np.zeros(STEPS), GIVEN
    for hour in range(12, 21):
        expected = system.expected(clock.reaches(day, 60 * hour), day + DAY)
        rest = chances(charge, expected, system.first, range(number, number + 1))[0, 4 * hour :]
        best = np.argsort(-rest)[: np.sum(RATE * rest > CYCLING * STEP)]
        plan = np.zeros(len(rest))
        plan[best] = (left / STEP - POWER * np.arange(len(best))).clip(0, POWER)
        kw[4 * hour : 4 * hour + 4] = plan[:4]
        left -= STEP * plan[:4].sum()
        if left < 1e-6 or RATE * rest.sum() < CYCLING * STEP:
            break
    return kw


def run_summer(seed):
    """What each policy saves on an idle battery, its cycles, and its share of full power."""
    days = pd.date_range(FIRST - PAST_DAYS * DAY, LAST + DAY)
    true, public, forecast = synthetic_summer(np.random.default_rng(seed), days)
    starts = round(days[0].timestamp()) + 900 * np.arange(true.size)
    records = (
        readings(starts, starts + 900, x.ravel(), Dimension.POWER) for x in (public, forecast)
    )
    whole = SystemLoad.of(*records, Clock(dt.UTC), (days[0].date(), days[-1].date()), STEP)
    ours, timer = np.zeros((2, *true.shape))
    for number in range(PAST_DAYS, len(days) - 1):
        seen = slice(number - max(PAST_DAYS, days[number].day - 1), number + 2)
        arrays = (x[seen] for x in (whole.measured, whole.measured_at, whole.forecast))
        system = SystemLoad(days[seen.start].date(), STEP, *arrays)
        ours[number] = discharge(system, number - seen.start, days[number].date())
        timer[number, 64:72] = GIVEN / 2 * (days[number].weekday() < 5)
    in_months = (np.where((days.month == month)[:, None], true, 0) for month in range(6, 10))
    intervals = [loads.argmax() for loads in in_months]
    found = []
    for kw in (timer, ours):
        in_peaks, kwh = kw.ravel()[intervals], STEP * kw.sum()
        found.append([RATE * in_peaks.sum() - CYCLING * kwh, kwh / GIVEN, np.mean(in_peaks > 0)])
    return found


def synthetic(summers, seed):
    found = np.array([run_summer(seed + number) for number in range(summers)])
    print("| Policy | Saving a summer | Cycles | Intervals met |\n| --- | ---: | ---: | ---: |")
    for title, (saving, cycles, met) in zip(("Weekday timer", "drc"), found.mean(0), strict=True):
        print(f"| {title} | {saving:,.0f} | {cycles:.0f} | {100 * met:.0f} % |")
    gain = found[:, 1, 0] - found[:, 0, 0]
    print(f"\ndrc's gain, with its 95 % interval: {mean_with_interval(gain)}")
    print(f"It costs less than the timer in {np.sum(gain > 0)} of {summers} summers.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=("texas", "synthetic"))
    parser.add_argument("data", nargs="?", type=Path, default=Path())
    parser.add_argument("--from", dest="first", type=dt.date.fromisoformat, default=FIRST)
    parser.add_argument("--to", dest="last", type=dt.date.fromisoformat, default=LAST)
    parser.add_argument("--out", type=Path, default=Path("build/coincident"))
    parser.add_argument("--summers", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.case == "texas":
        texas(given.data, given.first, given.last, given.out)
    else:
        synthetic(given.summers, given.seed)
