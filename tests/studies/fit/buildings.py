"""Synthetic logs of buildings whose parameters are known, integrated in small explicit steps."""

import numpy as np

from dr_compiler.data import synthetic
from dr_compiler.data.survey import series_of
from dr_compiler.studies.fit import fit_building, read_log

ONE_NODE = {"capacity": 60.0, "conductance": 2.5, "window_area": 30.0, "gains": 12.0}
THREE_NODES = {
    "capacity.air": 12.0,
    "capacity.inner_wall": 30.0,
    "capacity.outer_wall": 110.0,
    "conductance.air_outdoor": 1.2,
    "conductance.air_inner_wall": 16.0,
    "conductance.air_outer_wall": 5.0,
    "conductance.outer_wall_outdoor": 2.0,
    "window_area": 30.0,
    "gains": 12.0,
    "solar_to_inner_wall": 0.7,
}
COP = 3.0
UNITS = {"indoor": "degC", "outdoor": "degC", "sun": "W/m^2", "heating": "kW"}
UNITS |= {"cooling": "kW", "gains": "kW"}


def rates(p, temperatures, outdoor, sun, heat):
    """The design's equations, in K/h."""
    a, i, w = temperatures
    sun = p["window_area"] * sun / 1000
    if "capacity" in p:
        return np.array([(p["conductance"] * (outdoor - a) + sun + heat) / p["capacity"], 0, 0])
    ca, ci, cw, ao, ai, aw, wo = list(p.values())[:7]
    share = p["solar_to_inner_wall"]
    air = ao * (outdoor - a) + ai * (i - a) + aw * (w - a) + (1 - share) * sun + heat
    inner = ai * (a - i) + share * sun
    return np.array([air / ca, inner / ci, (aw * (a - w) + wo * (outdoor - w)) / cw])


def simulate(p, days=28, noise=0.1, seed=0, thermostat=False, busy_gains=False):
    """Half-hourly. The plant heats, cools and rests at random, or else holds 22 °C."""
    random = np.random.default_rng(seed)
    tables = synthetic.tables()
    log = tables["weather"].head(48 * days).rename(columns={"temperature": "outdoor"})
    log = log.rename(columns={"irradiance": "sun"}).assign(gains=tables["loads"]["office"] / 30)
    plant = random.choice([-25.0, -15.0, 0.0, 12.0], len(log))
    plant = plant.repeat(random.integers(1, 14, len(log)))[: len(log)]
    state, indoor = np.full(3, 22.0), []
    for n, row in enumerate(log.itertuples()):
        indoor.append(state[0])
        gains = p["gains"] * (row.gains if busy_gains else 1)
        if thermostat:
            drift = rates(p, state, row.outdoor, row.sun, gains)[0] + 2 * (state[0] - 22)
            plant[n] = -drift * next(iter(p.values())) / COP
        inputs = (row.outdoor, row.sun, gains + COP * plant[n])
        for _ in range(10):
            middle = state + 0.025 * rates(p, state, *inputs)
            state = state + 0.05 * rates(p, middle, *inputs)
    indoor = indoor + random.normal(0, noise, len(log))
    return log.assign(indoor=indoor, heating=plant.clip(min=0), cooling=(-plant).clip(min=0))


def read(table, path, roles=("indoor", "outdoor", "sun", "heating", "cooling")):
    table.to_csv(path, index=False, float_format="%.4f")
    columns = {r: series_of({"file": str(path), "column": r, "unit": UNITS[r]}) for r in roles}
    return read_log(columns, COP)


def fitted(table, folder, nodes=None):
    return fit_building(read(table, folder / "log.csv"), nodes)
