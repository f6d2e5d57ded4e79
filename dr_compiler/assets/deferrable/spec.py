from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.phrases import figure
from dr_compiler.spec.equipment.assets import Declared, Order, Reading, Remarks
from dr_compiler.spec.equipment.electrical import LaggingAsset
from dr_compiler.spec.equipment.switching import SwitchedAsset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import DailyEnergy, Power, SeriesRef, Varying, Window
from dr_compiler.spec.quantities.week import Hours

if TYPE_CHECKING:
    from dr_compiler.site.site import Site


class Deferrable(LaggingAsset, SwitchedAsset):
    """An energy that is due each day, or in each window, at any time within the window."""

    type: Literal["deferrable"]
    energy: DailyEnergy
    """What it needs each day, or in each window. A series gives its total over the day."""
    max_power: Power
    """The most that it can draw."""
    window: Hours = Window()
    """When it may run. No `energy` is due on a day on which no window opens."""
    per: Literal["day", "window"] = "day"
    """With `window`, the energy is due in each window that opens, also across midnight. One that
    the horizon cuts is due by then, as far as `max_power` allows."""

    title: ClassVar[str] = "Deferrable loads"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.check_switching(self.max_power, "max_power")
        if isinstance(self.energy, SeriesRef):
            if self.per == "window":
                raise ValueError("`per: window` needs one `energy` for all, such as 40 kWh.")
        elif 0 < self.energy < (least := self.min_power * (self.min_run or 0)) * (1 - 1e-9):
            raise ValueError(
                f"its shortest run takes {figure(least)} kWh, which is more than its `energy`. "
                "Lower `min_run` or `min_power`."
            )
        return self

    @property
    def counter(self) -> str:
        """The state that counts its energy. `used` starts anew at midnight."""
        return "used" if self.per == "day" else "delivered"

    def start(self) -> dict[str, float]:
        """A window that opened before the horizon is taken to have had its energy."""
        done = self.energy if self.per == "window" and isinstance(self.energy, float) else 0.0
        return {self.counter: done} | super().start()

    def state_readings(self) -> dict[str, Reading]:
        return super().state_readings() | {self.counter: Reading("used", Dimension.ENERGY)}

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        return {"power": Order(0, self.max_power)}

    def daily_quota(self) -> tuple[Varying, Hours] | None:
        return (self.energy, self.window) if self.per == "day" else None

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        for each in declared:
            if text := each.asset._caveat(site, each.label):
                yield (*each.path, "window"), text

    def _caveat(self, site: "Site", label: str) -> str | None:
        if self.window.crosses_midnight and "per" not in self.model_fields_set:
            return (
                f"The window of '{label}' crosses midnight, but its energy is due in each calendar "
                "day, so one night may get none. Write `per: window` to have it in each night, "
                "or `per: day` if this is meant."
            )
        if self.per == "day" or not isinstance(self.energy, float):
            return None
        end = site.timeline.hours
        for opening in site.timeline.openings(self.window):
            most = (end - opening.start) * self.max_power
            if opening.start >= 0 and opening.end > end and most < self.energy * (1 - 1e-9):
                return (
                    f"The horizon ends within a window of '{label}', which by then can get only "
                    f"{figure(most)} of its {figure(self.energy)} kWh. The rest is not planned. "
                    "`horizon.look_ahead` takes in the whole window."
                )
        return None
