from typing import ClassVar, Literal

from dr_compiler.spec.assets import Asset
from dr_compiler.spec.values import (
    DailyEnergy,
    Power,
    Varying,
    Window,
)
from dr_compiler.spec.week import Hours


class Deferrable(Asset):
    """An energy that is due each day, at any time within a window."""

    type: Literal["deferrable"]
    energy: DailyEnergy
    """What it needs each day. A series gives its total over the day."""
    max_power: Power
    """The most that it can draw."""
    window: Hours = Window()
    """When it may run. No `energy` is due on a day on which no window opens."""

    title: ClassVar[str] = "Deferrable loads"

    def start(self) -> dict[str, float]:
        return {"used": 0.0}

    def daily_quota(self) -> tuple[Varying, Hours]:
        return self.energy, self.window
