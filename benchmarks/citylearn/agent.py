"""drc as a CityLearn agent. It hands its observations to a `Dispatcher`, and nothing else."""

import json

import pandas as pd

import dr_compiler as drc
from benchmarks.citylearn.district import district
from benchmarks.citylearn.environment import HOUR

_LOAD_FACTOR_HOURS = 730
_FEWEST_HOURS = 48
# With no bid to hold, a dispatcher takes little but the day from its plan.
_PLAIN = {"scenarios.history.days": 1, "grid.ramp_cost": "0 USD/kW", "carbon": None}


class Agent:
    """It knows the equipment and the tariff. `overrides` change its spec, as `--set` does."""

    def __init__(self, episode, folder, overrides=()):
        self._homes, self._folder, self._overrides = episode.homes, folder, overrides
        self._window = min(_LOAD_FACTOR_HOURS, episode.env.time_steps)
        self._rows, self._peaks, self._dispatcher = {}, {}, None
        self._units = {"carbon": "kg/kWh"}
        for home in self._homes:
            self._units |= {f"{home.name}_load": "kW", f"{home.name}_sun": ""}
        episode.tariff.rename("price").to_csv(folder / "tariff.csv", index_label="start")

    def observe(self, now, homes):
        """It leaves the batteries idle."""
        row = {"carbon": homes[0]["carbon_intensity"], "price": homes[0]["electricity_pricing"]}
        for home, seen in zip(self._homes, homes, strict=True):
            row[f"{home.name}_load"] = seen["non_shiftable_load"]
            row[f"{home.name}_sun"] = seen["solar_generation"] / home.pv.nominal_power
        self._rows[now - HOUR] = row
        return [0.0] * len(homes)

    def act(self, now, homes):
        idle, state = self.observe(now, homes), self._state(now, homes)
        if now.hour == 0 and len(self._rows) >= _FEWEST_HOURS:
            self._start_day(now)
        if self._dispatcher is None:
            return idle
        answer = self._dispatcher.step(now.to_pydatetime(), state)
        if answer["status"] == "fallback":
            print(f"{now}: {' '.join(answer['notices'])}")
        power = {point["asset"]: point["power_kw"] for point in answer["set_points"]}
        return [power[f"{x.name}.battery"] / x.electrical_storage.capacity for x in self._homes]

    def _state(self, now, homes):
        before, drawn = now - HOUR, sum(seen["net_electricity_consumption"] for seen in homes)
        self._peaks[f"{before:%Y-%m}"] = max(self._peaks.get(f"{before:%Y-%m}", 0.0), drawn)
        return {
            "assets": {
                f"{home.name}.battery": {"soc": min(float(seen["electrical_storage_soc"]), 1)}
                for home, seen in zip(self._homes, homes, strict=True)
            },
            "series": {x: f"{self._rows[before][x]:f} {unit}" for x, unit in self._units.items()},
            "last_import": f"{drawn:f} kW",
            "peak_so_far": f"{self._peaks.get(f'{now:%Y-%m}', 0.0):f} kW",
        }

    def _start_day(self, now):
        """Each day has a spec of its own, with the prices that the days so far give."""
        past = pd.DataFrame.from_dict(self._rows, orient="index")
        past.to_csv(self._folder / "observed.csv", index_label="start")
        path = self._folder / "district.yaml"
        path.write_text(json.dumps(district(self._homes, now, past, self._units, self._window)))
        spec = drc.load(path, self._overrides)
        plan = drc.solve(drc.compile(spec.with_overrides(_PLAIN)), jobs=1)
        self._dispatcher = drc.Dispatcher(spec, plan, jobs=1)
