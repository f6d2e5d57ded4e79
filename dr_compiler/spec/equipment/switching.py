"""Equipment that is off, or else draws at least some power."""

from dr_compiler.spec.equipment.assets import Asset, Reading
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Duration, Power


class SwitchedAsset(Asset):
    """An asset with a least power and a shortest run."""

    min_power: Power = 0.0
    """It is off, or draws at least this. Where whole steps cannot make up its energy, the step
    that completes it may fall short."""
    min_run: Duration | None = None
    """How long it runs once it has started. It needs `min_power`."""

    def start(self) -> dict[str, float]:
        return {} if self.min_run is None else {"running": 0.0}

    def state_readings(self) -> dict[str, Reading]:
        running = (
            {} if self.min_run is None else {"running": Reading("running", Dimension.DURATION)}
        )
        return super().state_readings() | running

    def check_switching(self, most: float, key: str) -> None:
        """For a validator. `key` names the rating, which is `most`."""
        if self.min_power > most * (1 + 1e-9):
            raise ValueError(f"`min_power` is above `{key}`. Lower it, or raise `{key}`.")
        if self.min_run is not None and not self.min_power:
            raise ValueError(
                f"`min_run` needs a `min_power`. If it is only on or off, make that its `{key}`."
            )
