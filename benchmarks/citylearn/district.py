"""The homes as a spec of drc's, with prices that make its objective CityLearn's score."""

import pandas as pd

HISTORY_DAYS = 14


def district(homes, day, past, units, window):
    """`past` has each hour's observations. The score takes the load factor over `window` hours."""

    def column(name, unit, file="observed.csv"):
        return {"file": file, "column": name, "unit": unit, "stamp": "start"}

    series = {name: column(name, unit) for name, unit in units.items()}
    per_kg, per_ramp, per_peak = prices(homes, past, window)
    return {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": f"{day:%Y-%m-%d}", "step": "1 h"},
        "series": series | {"price": column("price", "USD/kWh", "tariff.csv") | {"known": True}},
        "scenarios": {"history": {"days": min(HISTORY_DAYS, len(past) // 24 - 1), "match": "any"}},
        "grid": {"limit": "100 kW", "ramp_cost": f"{per_ramp:f} USD/kW"},
        "tariff": {
            "energy": {"buy": "price"},
            "demand": [{"rate": f"{per_peak:f} USD/kW", "peak_so_far": "0 kW"}],
        },
        "carbon": {"grid": "carbon", "price": f"{per_kg:f} USD/kg", "per": "building"},
        "buildings": {home.name: {"assets": _assets(home)} for home in homes},
    }


def prices(homes, past, window):
    """Of a kg of CO2, a kW of ramping and a kW of peak: what each costs in score, as money.

    The score is a third each of cost and CO2, and a sixth each of ramping and of one less the
    load factor. Each counts as a share of its value without batteries, which `past` estimates.
    """
    net = pd.concat(
        [past[f"{x.name}_load"] - x.pv.nominal_power * past[f"{x.name}_sun"] for x in homes], axis=1
    )
    total = net.sum(axis=1)
    cost = (past["price"] * total.clip(lower=0)).mean()
    emitted = (past["carbon"] * net.clip(lower=0).sum(axis=1)).mean()
    mean, peak = total.mean(), total.rolling(window, min_periods=1).max().mean()
    per_peak = cost * window * max(mean, 0) / (2 * peak * (peak - mean))
    return cost / emitted, cost / (2 * total.diff().abs().mean()), per_peak


def _assets(home):
    battery = home.electrical_storage
    taper = {f"{soc:.0%}": float(share) for soc, share in battery.capacity_power_curve.T}
    return {
        "load": {"type": "load", "power": f"{home.name}_load"},
        "roof": {
            "type": "pv",
            "capacity": f"{home.pv.nominal_power} kW",
            "output": f"{home.name}_sun",
            "curtailable": False,
        },
        "battery": {
            "type": "battery",
            "capacity": f"{battery.capacity} kWh",
            "initial": 0,
            "charge_power": f"{battery.nominal_power} kW",
            "discharge_power": f"{battery.nominal_power} kW",
            # CityLearn takes the root of its curve twice. The curve is flat to 30 % of the power.
            "efficiency": float(battery.power_efficiency_curve[1][0] ** 0.25),
            "taper": taper,
            "discharge_taper": taper,
            "follows_meter": False,
        },
    }
