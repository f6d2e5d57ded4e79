"""SAM's modes of dispatch behind the meter, each with the settings that are tried for it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.sam.models import HIGHEST_SOC, LOWEST_SOC, dispatched
from benchmarks.sam.site import HOURS

PEAK_SHAVING, GRID_TARGETS, GIVEN_POWER, MANUAL, RETAIL_RATE, SELF_CONSUMPTION = range(6)
AHEAD, BEHIND = 0, 1


def _mode(choice, looking=AHEAD, *, from_grid=True, surplus_only=False):
    return {
        "batt_dispatch_choice": choice,
        "batt_dispatch_load_forecast_choice": looking,
        "batt_dispatch_wf_forecast_choice": looking,
        "batt_dispatch_auto_can_gridcharge": from_grid,
        "batt_dispatch_charge_only_system_exceeds_load": surplus_only,
    }


def _each_way_to_charge(choice, looking=AHEAD):
    return [
        _mode(choice, looking, from_grid=from_grid, surplus_only=surplus_only)
        for from_grid in (True, False)
        for surplus_only in (True, False)
    ]


def _retail_rate(looking):
    """With SAM's own price on a cycle, and with none: the bill has none."""
    prices = ({"batt_cycle_cost_choice": 0}, {"batt_cycle_cost_choice": 1, "batt_cycle_cost": [0]})
    return [way | price for way in _each_way_to_charge(RETAIL_RATE, looking) for price in prices]


def _grid_targets(site):
    """A month's target is the month before's peak, less a share of the battery's power."""
    peaks = pd.Series(site.load - site.generation).groupby(HOURS.month).max().to_numpy()
    before = np.r_[peaks[0], peaks[:-1]]
    targets = ((before - share * site.battery_kw).clip(0) for share in (0.25, 0.5, 0.75, 1))
    return [_mode(GRID_TARGETS) | {"batt_target_power_monthly": x.tolist()} for x in targets]


def _manual(site):
    """Discharges in a day's dearest hours, and charges in its cheapest. It stores any surplus."""
    rate, schedules = site.rate(), {}
    prices = np.array([period[0]["rate"] for period in rate["energyratestructure"]])
    for key, days in (("sched", "weekday"), ("sched_weekend", "weekend")):
        price = prices[np.array(rate[f"energy{days}schedule"])]
        low, high = price.min(axis=1, keepdims=True), price.max(axis=1, keepdims=True)
        periods = np.select([price == low, price == high], [1, 2], 3)
        schedules[f"dispatch_manual_{key}"] = periods.tolist()
    usable = HIGHEST_SOC - LOWEST_SOC
    return [
        _mode(MANUAL, surplus_only=True)
        | schedules
        | {
            "dispatch_manual_charge": [1, 1, 1, 0, 0, 0],
            "dispatch_manual_gridcharge": [from_grid, 0, 0, 0, 0, 0],
            "dispatch_manual_discharge": [0, 1, 0, 0, 0, 0],
            "dispatch_manual_percent_gridcharge": [usable / 12],
            "dispatch_manual_percent_discharge": [usable / hours],
        }
        for from_grid in (0, 1)
        for hours in (4, 6, 12)
    ]


def modes(site):
    return {
        "Peak shaving, looking behind": _each_way_to_charge(PEAK_SHAVING, BEHIND),
        "Retail rate, looking behind": _retail_rate(BEHIND),
        "Self-consumption": _each_way_to_charge(SELF_CONSUMPTION),
        "Grid power targets": _grid_targets(site),
        "Manual schedule": _manual(site),
        "Peak shaving, looking ahead": _each_way_to_charge(PEAK_SHAVING, AHEAD),
        "Retail rate, looking ahead": _retail_rate(AHEAD),
    }


def replayed(site, battery_kw):
    """What SAM's battery delivers of these powers."""
    given = {
        "batt_custom_dispatch": battery_kw.tolist(),
        "batt_dispatch_discharge_only_load_exceeds_system": 0,
        "batt_dispatch_auto_btm_can_discharge_to_grid": 1,
    }
    return dispatched(site, _mode(GIVEN_POWER) | given)


def first_reactions(site, settings, hours):
    """For a day's doubled load from each of these hours, the hours until the battery reacts."""
    usual, delays = dispatched(site, settings), []
    for hour in hours:
        load = site.load.copy()
        load[hour : hour + 24] *= 2
        changed = np.flatnonzero(abs(dispatched(replace(site, load=load), settings) - usual) > 1e-3)
        delays.append(int(changed[0] - hour) if len(changed) else None)
    return delays
