"""Overrides that make a campus larger, or different."""

import datetime as dt
import json

from ruamel.yaml import YAML

_WALLS = "buildings.{}.assets.hvac.thermal.capacity.inner_wall"


def more_scenarios(spec, times):
    return {"scenarios.reduce.to": times * spec.scenarios.reduce.to}


def more_days(spec, days):
    return {"horizon.days": days, "scenarios.history.match": "any"}


def another_day_and_walls(spec):
    walls = {
        _WALLS.format(name): f"{300 + 70 * number} kWh/K"
        for number, name in enumerate(spec.buildings)
    }
    return walls | {"horizon.day": str(spec.horizon.day + dt.timedelta(weeks=5))}


def more_buildings(spec, times):
    """Copies of the buildings, each with other walls, and of the car park, with other batteries."""
    written = YAML(typ="safe").load(spec.files[0])
    factors = written["scenarios"]["factors"]
    grown = {"grid.limit": f"{times * spec.grid.limit} kW"}
    grown["objective.base_power"] = f"{spec.grid.limit} kW"
    for copy in range(1, times):
        for number, (name, building) in enumerate(written["buildings"].items()):
            walls = f"{300 + 7 * (copy * len(written['buildings']) + number)} kWh/K"
            grown[f"buildings.{name}_{copy}"] = building
            grown[_WALLS.format(f"{name}_{copy}")] = walls
        for name, asset in written["assets"].items():
            grown[f"assets.{name}_{copy}"] = asset
            if (car := spec.assets[name]).type == "ev":
                log = f"{car.parked}_{copy}"
                grown[f"assets.{name}_{copy}.parked"] = log
                grown[f"assets.{name}_{copy}.capacity"] = f"{car.capacity - copy} kWh"
                file = spec.file_at("series", car.parked, "sessions").resolve()
                grown[f"series.{log}"] = {"sessions": str(file)}
                factor = next(key for key, names in factors.items() if car.parked in names)
                factors[factor] = list(dict.fromkeys([*factors[factor], log]))
    return grown | {"scenarios.factors": factors}


def as_options(overrides):
    return [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
