"""The agent of `python -m benchmarks.citylearn`, on two synthetic homes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from pytest import approx

from benchmarks.citylearn.agent import Agent
from benchmarks.citylearn.district import prices

HOURS = pd.date_range("2016-08-01", periods=6 * 24, freq="h")
BATTERY = SimpleNamespace(
    capacity=6.4,
    nominal_power=5.0,
    power_efficiency_curve=np.array([[0, 1], [0.83, 0.85]]),
    capacity_power_curve=np.array([[0, 0.8, 1], [1, 1, 0.2]]),
)
HOMES = [
    SimpleNamespace(name=name, pv=SimpleNamespace(nominal_power=4.0), electrical_storage=BATTERY)
    for name in "AB"
]


def test_the_prices_are_those_of_the_score():
    """The import is 1 and 3 kW in turn, at 0.25. So an hour costs 0.50, emits 1 kg and ramps by
    2 kW. One less the load factor is 1 - 2 / peak, which rises by 2/3 of itself for each kW."""
    columns = {"A_load": [3, 1] * 50, "A_sun": 0, "B_load": 0, "B_sun": 0}
    past = pd.DataFrame(columns | {"price": 0.25, "carbon": 0.5})
    assert prices(HOMES, past, 12) == approx((0.5, 0.5 / 2 / 2, 12 * 0.5 / 2 * 2 / 3))


def test_each_full_battery_covers_its_own_home(tmp_path):
    """Only A has a load, of 0.1 kW, and its battery can cover that all day."""
    tariff = pd.Series(0.25, HOURS)
    episode = SimpleNamespace(homes=HOMES, env=SimpleNamespace(time_steps=168), tariff=tariff)
    agent = Agent(episode, tmp_path)

    def seen(kw):
        own = {"non_shiftable_load": kw, "solar_generation": 0.0, "net_electricity_consumption": 0}
        shared = {"carbon_intensity": 0.2, "electricity_pricing": 0.25}
        return own | shared | {"electrical_storage_soc": 1.0}

    for now in HOURS[1:96]:
        # The prices need a load that has changed at some time.
        agent.observe(now, [seen(0.1), seen(0.01 * (now == HOURS[1]))])
    assert agent.act(HOURS[96], [seen(0.1), seen(0)]) == approx([-0.1 / 6.4, 0], abs=1e-3)
