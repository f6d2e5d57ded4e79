"""A plan's results, with the sums and labels that reports and figures share.

A process that is sent a view to draw loads neither the physics nor the asset types.
"""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from dr_compiler.arrays import Array, runs_of
from dr_compiler.report.text import amount
from dr_compiler.shown_units import ShownUnit, shown_unit, system_of


class View:
    def __init__(self, results: xr.Dataset) -> None:
        from dr_compiler.results.summary import summary_of
        from dr_compiler.spec.equipment.assets import Asset, asset_type

        self.results, self.summary = results, summary_of(results)
        # A type that is not installed has the default traits.
        types = [asset_type(kind) or Asset for kind in self["type"]]
        self.is_zone = np.array([each.is_room for each in types], bool)
        self.takes_orders = np.array([each.takes_orders for each in types], bool)
        self.probability = self["probability"]
        self.step: float = self.summary["step_hours"]
        self.currency: str = self.summary["currency"]
        self.starts = (
            results.indexes["time"].tz_localize("UTC").tz_convert(self.summary["timezone"])
        )

    def __getitem__(self, name: str) -> np.ndarray:
        return self.results[name].to_numpy()

    def __contains__(self, name: str) -> bool:
        return name in self.results

    def unit(self, own: str) -> ShownUnit:
        """That in which the spec wants one of drc's `own` units shown."""
        return shown_unit(own, system_of(self.summary))

    def quantity(self, value: float, own: str) -> str:
        """A figure in one of drc's `own` units, as it is shown."""
        return f"{amount(self.unit(own)(value))} {self.unit(own)}"

    def expected(self, values: np.ndarray | str) -> Array:
        by_scenario = self[values] if isinstance(values, str) else values
        return np.tensordot(self.probability, by_scenario, 1)

    @cached_property
    def cost(self) -> Array:
        """By scenario."""
        return self["cost"].sum(axis=(1, 2))

    @cached_property
    def typical(self) -> int:
        """The scenario whose import lies nearest to the expected import."""
        return int(np.square(self["grid_import"] - self.expected("grid_import")).sum(1).argmin())

    @cached_property
    def titles(self) -> dict[str, str]:
        """What each asset type is called within a sentence."""
        return {
            kind: title[:1].lower() + title[1:] if title[1:2].islower() else title
            for kind, title in zip(self["type"].tolist(), self["title"].tolist(), strict=True)
        }

    @cached_property
    def comfort_hours(self) -> np.ndarray:
        """By time and asset. Results that were stored without them have the campus's alone."""
        if "asset_comfort_hours" in self:
            return self["asset_comfort_hours"]
        return np.repeat(self["comfort_hours"][:, None], len(self["asset"]), axis=1)

    @cached_property
    def meters(self) -> np.ndarray:
        """The loads whose meter included the HVAC."""
        if "metered_hvac" not in self:
            return np.zeros(0, dtype=int)
        return np.flatnonzero(np.isfinite(self["metered_hvac"][0, 0]))

    def groups(self, by: str) -> dict[str, np.ndarray]:
        """The assets with each value of a coordinate, such as `type`."""
        values = self[by]
        return {name: np.flatnonzero(values == name) for name in dict.fromkeys(values.tolist())}

    def comfort(self, assets: np.ndarray | slice, by: str | None = None) -> Array:
        """The assets' comfort level, overall or `by` scenario or time. NaN where none counts."""
        weight = self["comfort_weight"][..., assets]
        sums = np.nansum(weight * self["comfort"][..., assets], axis=-1), weight.sum(axis=-1)
        if by == "scenario":
            felt, whole = (each.sum(axis=1) for each in sums)
        else:
            felt, whole = (self.expected(each if by else each.sum(axis=1)) for each in sums)
        return felt / np.where(whole > 0, whole, np.nan)

    def clock(self, moment: pd.Timestamp | str) -> str:
        """A local time, with its day where the plan has several."""
        moment = pd.Timestamp(moment)
        one_day = self.starts[0].date() == self.starts[-1].date() == moment.date()
        return moment.strftime("%H:%M" if one_day else "%a %d %H:%M")

    def period(self, first: pd.Timestamp | str, last: pd.Timestamp | str) -> str:
        """From the start of one step to the end of another."""
        end = pd.Timestamp(last).tz_convert(self.starts.tz) + pd.Timedelta(hours=self.step)
        until = end.strftime("%H:%M").replace("00:00", "24:00")
        same_day = pd.Timestamp(first).date() == pd.Timestamp(last).date()
        return f"{self.clock(first)}–{until if same_day else self.clock(end)}"

    def periods(self, steps: np.ndarray) -> list[str]:
        """The runs of steps that are flagged."""
        runs = runs_of(steps)
        return [self.period(self.starts[first], self.starts[end - 1]) for first, end in runs]


def free_up_to(peak: dict[str, float]) -> float:
    """The kW above which a demand charge of the summary costs. Older results hold no such key."""
    return peak.get("free_up_to_kw", peak["peak_so_far_kw"])
