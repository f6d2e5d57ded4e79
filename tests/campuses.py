"""Small sites written in a few keys, and random ones."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import dr_compiler as drc


def content(assets=None, prices=(0.1, 0.1, 0.1, 0.1), series=(), **keys):
    """A day with one step for each price, bought at that price per kWh and sold for nothing."""
    whole = {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": "2025-06-11", "step": f"{24 * 60 // len(prices)} min"},
        "series": {"price": values(prices, "USD/kWh"), **dict(series)},
        "grid": {"limit": "100 kW"},
        "tariff": {"energy": {"buy": "price"}},
        "assets": assets,
    } | keys
    return {key: value for key, value in whole.items() if value is not None}


def values(numbers, unit):
    return {"values": numbers if isinstance(numbers, dict) else list(numbers), "unit": unit}


def write_spec(folder, whole):
    path = Path(folder, "campus.yaml")
    path.write_text(json.dumps(whole, indent=1, ensure_ascii=False), encoding="utf-8")
    return path


def spec_from(whole):
    with tempfile.TemporaryDirectory() as folder:
        return drc.load(write_spec(folder, whole))


def solved(whole, **settings):
    return drc.solve(drc.compile(spec_from(whole)), **{"gap": 0, "jobs": 1} | settings)


def summary(*arguments, **keys):
    return drc.summary_of(solved(content(*arguments, **keys)))


def cost(*arguments, **keys):
    found = summary(*arguments, **keys)
    assert found["breaches"] == []
    return found["expected_cost"]


def market(penalty=0.02, real_time="price", **day_ahead):
    """Keys that put a market in the tariff's place."""
    terms = {
        "day_ahead": {"price": "price", **day_ahead},
        "real_time": {"price": real_time},
        "deviation_penalty": f"{penalty} USD/kWh",
    }
    return {"tariff": None, "market": terms}


def load(power="10 kW"):
    return {"type": "load", "power": power}


def battery(**keys):
    ratings = {"charge_power": "10 kW", "discharge_power": "10 kW"}
    return {"type": "battery", "capacity": "60 kWh", "initial": 0, "efficiency": 1} | ratings | keys


def thermal_store(**keys):
    sizes = {"capacity": "300 kWh", "charge_power": "100 kW", "discharge_power": "100 kW"}
    return {"type": "thermal_store", "bus": "chilled", "initial": 0} | sizes | keys


def car(**keys):
    sizes = {"capacity": "60 kWh", "initial": 0, "charge_power": "10 kW"}
    return {"type": "ev", "parked": "00:00-24:00"} | sizes | keys


def pump(kwh, **keys):
    return {"type": "deferrable", "energy": f"{kwh} kWh", "max_power": "10 kW"} | keys


def panels(kw, **keys):
    """They give this much all day."""
    return {"type": "pv", "capacity": f"{kw} kW", "output": 1} | keys


def room(**keys):
    """One node with so little capacity that it settles within a step."""
    return {
        "type": "hvac",
        "mode": "cooling",
        "max_power": "50 kW",
        "cop": 2,
        "initial": "24 degC",
        "limits": ["20 degC", "24 degC"],
        "thermal": {"capacity": "0.1 kWh/K", "conductance": "2 kW/K"},
    } | keys


def tank(**keys):
    """It holds 1 kWh/K."""
    return {
        "type": "water_heater",
        "mass": f"{3600 / 4.186} kg",
        "max_power": "20 kW",
        "initial": "40 degC",
        "limits": ["40 degC", "70 degC"],
    } | keys


def random_campus(seed, *, hard=False, comfort=2.0, limit=400.0, scale=1.0, unit="kW"):
    """Every asset type, on three scenarios. `scale` of the `unit` make a kW.

    A `hard` one has negative prices, a curve that is not concave, and often breaches.
    """
    random = np.random.default_rng(seed)

    def kw(low, high):
        return f"{random.uniform(low, high) * scale} {unit}"

    def varying(low, high, its_unit, factor=1.0):
        rows = factor * random.uniform(low, high, (3, 12))
        return values(dict(zip("abc", rows.tolist(), strict=True)), its_unit)

    nodes = ("air", "inner_wall", "outer_wall")
    paths = ("air_outdoor", "air_inner_wall", "air_outer_wall", "outer_wall_outdoor")
    thermal = {
        "capacity": {node: f"{random.uniform(5, 60)} kWh/K" for node in nodes},
        "conductance": {path: f"{random.uniform(0.5, 3)} kW/K" for path in paths},
        "window_area": "10 m^2",
        "solar_to_inner_wall": 0.4,
        "gains": kw(0, 8),
    }
    assets = {
        "base": load("demand"),
        "battery": battery(initial=0.5, efficiency=0.9, charge_power=kw(3, 12), soc=[0.1, 0.9]),
        "cars": car(
            count=2,
            parked="07:30-17:10",
            initial=0.2,
            departure_min=0.6,
            efficiency=0.95,
            discharge_power=kw(0, 5),
            discharge_floor=0.3,
            comfort="charge",
            weight=0.5,
        ),
        "room": room(
            mode="both",
            max_power=kw(2, 25) if hard else kw(30, 40),
            limits=["20 degC", "27 degC"],
            final="initial",
            thermal=thermal,
            comfort="air",
        ),
        "tank": tank(draw=kw(1, 4), loss="10 W/K", comfort="water", max_power=kw(5, 9)),
        "boiler": {"type": "boiler", "max_heat": kw(2, 5), "feeds": "tank"},
        "heat": {"type": "heat_load", "power": kw(0, 1)},
        "pump": {"type": "deferrable", "energy": "20 kWh", "max_power": kw(3, 8)},
        "pv": {"type": "pv", "capacity": kw(10, 60)},
    }
    series = {
        "price": varying(-0.04 * hard + 0.02, 0.2, "USD/kWh"),
        "real": varying(-0.1 * hard + 0.02, 0.2, "USD/kWh"),
        "demand": varying(5, 40, unit, scale),
        "outdoor": varying(15, 35, "degC"),
        "sun": varying(0, 800, "W/m^2"),
    }
    curves = {
        "air": {"20 degC": 0, "22 degC": 1, "24 degC": 1, "27 degC": 0},
        "water": {"40 degC": 0, "50 degC": 1},
        "charge": {"20 %": 0, "60 %": 0.1 if hard else 0.8, "90 %": 1},
    }
    return content(
        assets,
        [0] * 12,
        series,
        **market(0.05, "real", sell_ratio=0.8, block="4 h"),
        grid={"limit": f"{(random.uniform(25, 70) if hard else limit) * scale} {unit}"},
        scenarios={"probabilities": {"a": 0.5, "b": 0.3, "c": 0.2}},
        weather={"temperature": "outdoor", "irradiance": "sun"},
        gas={"price": "0.06 USD/kWh"},
        comfort={"hours": "08:00-18:00", "curves": curves},
        objective={"comfort": f"{comfort} USD/h"},
    )


def with_random_equipment(whole, seed):
    """The campus with circuits, an export limit, and every key that limits how equipment runs."""
    random, assets = np.random.default_rng(seed), dict(whole["assets"])

    def kw(low, high):
        return f"{random.uniform(low, high)} kW"

    assets["battery"] = assets["battery"] | {"cycles_per_day": random.uniform(0.1, 0.5)}
    assets["store"] = battery(efficiency=0.95, charge_from="pv")
    assets["cars"] = assets["cars"] | {"min_power": kw(2, 6), "min_run": "3 h"}
    assets["pump"] = assets["pump"] | {"min_power": kw(1, 3), "min_run": "4 h"}
    assets["ice"] = pump(25, window="20:00-06:00", per="window", min_power=kw(2, 10))
    circuits = {
        "feeder": {"limit": kw(18, 25), "assets": ["cars", "ice"]},
        "inverter": {"limit": kw(8, 15), "assets": ["pv", "battery"], "parent": "feeder"},
    }
    knee = f"{random.uniform(20, 50)} %"
    assets["battery"] |= {"taper": {knee: 1, "100 %": 0.1}, "discharge_taper": {"0 %": 0, knee: 1}}
    assets["store"] |= {"taper": {knee: 1, "60 %": 0.3}}
    assets["cars"] |= {"taper": {knee: 1, "100 %": 0.6}}
    grid = whole["grid"] | {"export_limit": kw(0, 5)}
    return whole | {"assets": assets, "circuits": circuits, "grid": grid}


def with_random_plant(whole, seed):
    """The campus with a loop of chilled water and one of hot, and every key of a machine.

    Each loop has a tank, and one zone is on both.
    """
    random = np.random.default_rng(seed)

    def kw(low, high):
        return f"{random.uniform(low, high)} kW"

    def machine(kind, **keys):
        part_load = {"30 %": random.uniform(0.6, 1), "70 %": random.uniform(0.9, 1.1), "100 %": 1}
        return {"type": kind, "part_load": part_load, **keys}

    staging = {"count": 2, "min_load": random.uniform(0.1, 0.3), "start_cost": "0.3 USD"}
    cold, hot = {"bus": "chilled"}, {"bus": "hot"}
    by_weather = {"15 degC": 6, "35 degC": random.uniform(3, 5)}
    plant = {
        "cooling": load({"series": "demand", "scale": random.uniform(0.5, 1)}) | cold,
        "heating": load(kw(10, 20)) | hot,
        "chillers": machine("chiller", **cold, **staging, max_cold=kw(20, 25), cop=by_weather),
        "recovery": {"type": "chiller", **cold, "max_cold": kw(3, 6), "cop": 3, "heat": hot},
        "absorber": {"type": "absorption_chiller", **cold, "max_cold": kw(3, 9), "cop": 0.7},
        "heat_pump": machine("heat_pump", **hot, max_heat=kw(3, 9), cop=3),
        "burner": {"type": "boiler", **hot, "max_heat": kw(20, 30), "auxiliary": "1 %"},
        "engine": {"type": "generator", "max_power": kw(5, 9), "efficiency": 0.35},
        "diesel": {"type": "generator", "max_power": kw(5, 9), "efficiency": 0.3, "standby": True},
    }
    plant["absorber"] |= {"heat": hot, "auxiliary": "3 %"}
    plant["engine"] |= {"heat": hot | {"efficiency": 0.45}, "fuel": "0.04 USD/kWh"}
    plant["engine"] |= {"min_load": 0.5, "min_run": "4 h"}
    powers = {"charge_power": kw(5, 15), "discharge_power": kw(5, 15)}
    leak = f"{random.uniform(0, 1)} %/h"
    plant["cold_tank"] = thermal_store(**powers, soc=[0.1, 0.9], initial=0.3, final=0.5)
    plant["hot_tank"] = thermal_store(**hot, capacity="40 kWh", initial=0.5, final="free")
    plant["hot_tank"] |= {"self_discharge": leak}
    coils = {"cooled_by": cold | {"max": kw(8, 12)}, "heated_by": hot | {"max": kw(5, 9)}}
    thermal = {"capacity": "5 kWh/K", "conductance": "0.4 kW/K"}
    plant["hall"] = room(mode="both", max_power=None, cop=None, thermal=thermal, **coils)
    buses = {"chilled": {"carrier": "cold"}, "hot": {"carrier": "heat", "dump": bool(seed % 2)}}
    return whole | {"assets": whole["assets"] | plant, "buses": buses}


def with_random_calendar(whole, seed, folder):
    """The campus from a Friday to its Sunday, with a week wherever one can stand, and a holiday.

    A shop has its own hours, and a meter that includes its HVAC, which is written to the folder.
    """
    random, assets = np.random.default_rng(seed), dict(whole["assets"])

    def week():
        windows = ["06:00-12:00", "09:00-21:00", "15:00-24:00", "21:00-06:00"]
        days = ("mon-fri", "sat", "sun", "holiday")
        return {day: random.permutation(windows)[: random.integers(3)].tolist() for day in days}

    times = pd.date_range("2025-05-14", "2025-06-16", freq="h", name="time")
    outdoor = random.uniform(15, 32, len(times))
    meter = random.uniform(4, 6, len(times)) + (outdoor - 22).clip(min=0)
    pd.DataFrame({"outdoor": outdoor, "meter": meter}, times).to_csv(log := folder / "log.csv")
    lights = {"mon-fri": {"07:00": random.uniform(2, 9), "19:00": 1}, "sat-sun": 0.5}
    series = whole["series"] | {
        "outdoor": {"file": str(log), "column": "outdoor", "unit": "degC"},
        "meter": {"file": str(log), "column": "meter", "unit": "kW"},
        "lights": {"daily": lights, "unit": "kW"},
    }
    assets["lights"] = load("lights")
    assets["ice"] = pump(15, window=week(), per="window")
    for name, key in (("cars", "parked"), ("pump", "window"), ("tank", "window")):
        assets[name] = assets[name] | {key: week()}
    shop = {"like": "retail", "floor_area": "300 m^2", "hours": week()}
    shop["assets"] = {"hvac": {"max_power": "15 kW"}, "base": load("meter") | {"includes": "hvac"}}
    period = {"window": week(), "buy": "0.1 USD/kWh"}
    return whole | {
        "horizon": {"day": "2025-06-13", "days": 3, "step": "3 h"},
        "market": whole["market"] | {"day_ahead": whole["market"]["day_ahead"] | {"block": "6 h"}},
        "holidays": [f"2025-06-{random.integers(12, 16)}"],
        "comfort": whole["comfort"] | {"hours": week()},
        "tariff": {"energy": {"buy": "0.01 USD/kWh", "periods": [period]}},
        "buildings": {"Shop": shop},
        "assets": assets,
        "series": series,
    }


def with_random_tariff(whole, seed, folder):
    """The campus on a tariff with every key of a bill. Its files are written to the folder.

    The horizon reaches into a new billing month. With an odd seed the prices end at noon.
    """
    random, whole = np.random.default_rng(seed), dict(whole)

    def kw(low, high):
        return f"{random.uniform(low, high)} kW"

    def tiers(ends, low, high):
        return [[{"max": end, "rate": random.uniform(low, high)} for end in ends]]

    record = {
        "energyratestructure": tiers([10_000, 20_000, 30_000], 0, 0.05),
        "flatdemandstructure": tiers(np.sort(random.uniform(10, 45, 4)).tolist(), 0, 2),
    }
    Path(folder, "rate.json").write_text(json.dumps(record))
    tariff = {
        "energy": {"buy": {"series": "price", "scale": 1.2, "offset": "0.03 USD/kWh"}},
        "demand": [{"rate": "1 USD/kW", "window": "08:00-20:00", "expected_peak": kw(10, 40)}],
        "urdb": str(Path(folder, "rate.json")),
        "peak_so_far": kw(0, 20),
        "ratchet": {"share": "80 %", "past_peak": kw(5, 30)},
        "billing_day": 12,
        "monthly_energy": f"{random.uniform(5, 30)} MWh",
    }
    whole |= {"tariff": tariff, "horizon": whole["horizon"] | {"look_ahead": "6 h"}}
    if seed % 2:
        days = (f"2025-06-{9 + hour // 24:02} {hour % 24:02}:00" for hour in range(60))
        rows = (f"{time},{random.uniform(0.02, 0.2)}" for time in days)
        Path(folder, "prices.csv").write_text("\n".join(["time,price", *rows]))
        series = {n: s | {"values": s["values"]["a"]} for n, s in whole["series"].items()}
        series["price"] = {"file": str(Path(folder, "prices.csv")), "unit": "USD/kWh"}
        series["price"] |= {"column": "price", "known": True}
        whole |= {"series": series, "scenarios": {"history": {"days": 2}}}
    return whole
