"""A site's state at one moment: what a state file, a plant and a backtest's last day all give."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from dr_compiler.arrays import Array
from dr_compiler.problems import Notice
from dr_compiler.spec.equipment.visits import Stay


@dataclass(frozen=True)
class SiteState:
    readings: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By asset label, under the names of its schema's `start`."""
    vehicles: Mapping[str, Stay] | None = None
    """Those present, by label, each as if it arrived now. None if that is not known."""
    peaks: Mapping[str, float] = field(default_factory=dict)
    """The month's peak so far, by the name of the demand charge."""
    series: Mapping[str, float] = field(default_factory=dict)
    """The latest value of a series, where that is fresher than its file."""
    notices: tuple[Notice, ...] = ()
    drawn: Mapping[str, float] = field(default_factory=dict)
    """The kWh of the running metering interval so far, by the name of the demand charge."""
    power: Mapping[str, float] = field(default_factory=dict)
    """By asset label, its meter's mean since the last state was read."""
    last_import: float | None = None
    """The site's mean net kW in the step before."""
    imports: Array | None = field(default=None, compare=False)
    """That in each of the horizon's steps so far, where the meter's file is not the site's own."""

    def as_json(self) -> dict[str, Any]:
        """What lasts from one day to the next."""
        vehicles = {label: asdict(stay) for label, stay in (self.vehicles or {}).items()}
        last = {} if self.last_import is None else {"last_import": self.last_import}
        return {
            "readings": dict(self.readings),
            "vehicles": vehicles,
            "peaks": dict(self.peaks),
        } | last

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        vehicles = {label: Stay(**stay) for label, stay in stored["vehicles"].items()}
        return cls(
            stored["readings"], vehicles, stored["peaks"], last_import=stored.get("last_import")
        )
