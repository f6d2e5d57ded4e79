"""drc's public `Dispatcher` in a closed loop with SAM's battery."""

import numpy as np
import yaml

import dr_compiler as drc
from benchmarks.hospital import reopt_spec
from benchmarks.sam.models import SteppedBattery
from benchmarks.sam.site import HOURS, SIZES


def inverter_kw(answer, net_load):
    """The set point, corrected to keep the import in its band and under the peak limit."""
    (planned,) = (point for point in answer["set_points"] if point["asset"] == "battery")
    imported, (low, high) = net_load + planned["power_kw"], answer["import_band_kw"]
    if low is not None:
        imported = max(imported, low)
    tops = (top for top in (high, answer["peak_limit_kw"]) if top is not None)
    return net_load - min([imported, *tops])


def demand_hours(rate):
    """The hours of each demand charge, by drc's name for it."""
    hours = {"flat demand": np.ones(len(HOURS), bool)}
    if "demandratestructure" in rate:
        weekday, weekend = (
            np.array(rate[f"demand{days}schedule"])[HOURS.month - 1, HOURS.hour]
            for days in ("weekday", "weekend")
        )
        for number, tiers in enumerate(rate["demandratestructure"]):
            if tiers[0]["rate"]:
                period = np.where(HOURS.day_of_week < 5, weekday, weekend)
                hours[f"demand period {number}"] = period == number
    return hours


class ClosedLoop:
    """drc's only data file holds the hours that have passed, and grows as they pass.

    If `quick`, it gets each day's load and output at midnight. drc then reads it once a day, and
    is trusted to leave the hours to come alone.
    """

    def __init__(self, site, folder, *, quick=False):
        self._site, self._folder, self._battery = site, folder, SteppedBattery(site)
        self._net_load, self._charges = site.load - site.generation, demand_hours(site.rate())
        self._file, self._quick, self._rows = folder / "measured.csv", quick, []
        self.battery_kw = np.zeros(len(HOURS))
        self.fallbacks = 0

    def run(self, period):
        """The battery is idle until the period begins."""
        hours = np.flatnonzero(period)
        self._folder.mkdir(parents=True, exist_ok=True)
        for hour in range(hours[0]):
            self._live(hour, 0)
        for month in HOURS[hours].month.unique():
            self._run_month(hours[HOURS[hours].month == month])
        return self.battery_kw

    def _run_month(self, hours):
        spec = self._spec()

        def plan(hour):
            self._write(range(hour, hour + 24) if self._quick else ())
            today = spec.with_overrides({"horizon.day": f"{HOURS[hour]:%Y-%m-%d}"})
            return drc.solve(drc.compile(today), jobs=1)

        with drc.Dispatcher(spec, plan(hours[0]), jobs=1) as dispatcher:
            for hour in hours:
                if HOURS[hour].hour == 0 and hour != hours[0]:
                    dispatcher.take_up(plan(hour))
                if not self._quick:
                    self._write()
                answer = dispatcher.step(HOURS[hour].isoformat(), self._state(hour))
                self.fallbacks += answer["status"] == "fallback"
                self._live(hour, inverter_kw(answer, self._net_load[hour]))

    def _spec(self):
        """With the capacity that the battery now has."""
        site, capacity = self._site, round(self._battery.capacity_kwh, 2)
        spec = reopt_spec(site.folder, site.name, *SIZES[site.name][:2], capacity)
        spec["series"]["net_import"] = {"column": "import_kw", "unit": "kW"}
        for series in spec["series"].values():
            series["file"] = self._file.name
        spec["tariff"]["peak_so_far"] = "net_import"
        (path := self._folder / "site.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        return drc.load(path)

    def _state(self, hour):
        imported = (self._net_load - self.battery_kw).clip(min=0)
        past = (HOURS.month == HOURS[hour].month) & (HOURS[hour] > HOURS)
        peaks = {
            name: f"{imported[past & hours].max():.6f} kW"
            for name, hours in self._charges.items()
            if (past & hours).any()
        }
        soc = f"{100 * np.clip(self._battery.soc, 0, 1):.6f} %"
        return {"assets": {"battery": {"soc": soc}}, "peak_so_far": peaks}

    def _live(self, hour, asked_kw):
        self.battery_kw[hour] = self._battery.run(asked_kw)
        self._rows.append(self._row(hour, self._net_load[hour] - self.battery_kw[hour]))

    def _row(self, hour, imported=""):
        site = self._site
        return f"{HOURS[hour].isoformat()},{site.load[hour]},{site.output[hour]},{imported}"

    def _write(self, coming=()):
        rows = ["time,load_kw,output,import_kw", *self._rows, *map(self._row, coming)]
        self._file.write_text("\n".join(rows))
