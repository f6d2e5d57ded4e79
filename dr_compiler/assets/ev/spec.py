import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from dr_compiler.arrays import Array
from dr_compiler.phrases import counted, figure
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Declared, Mistakes
from dr_compiler.spec.equipment.electrical import LaggingAsset
from dr_compiler.spec.equipment.switching import SwitchedAsset
from dr_compiler.spec.equipment.visits import Stay, Visit, VisitingAsset, Visits
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Curve,
    Efficiency,
    Energy,
    Power,
    Share,
    ShareRange,
    Taper,
    Wear,
    Weight,
    Written,
)

_NOMINAL_CAPACITY = 1.0
"""In kWh, for a vehicle that is known only by its need and needs nothing."""


def _need(value: object, info: ValidationInfo) -> float | Literal["session"]:
    if value == "session":
        return "session"
    if (energy := units.parse(value, Dimension.ENERGY)) < 0:
        raise ValueError(f"{value} must be at least 0 kWh.")
    return energy


@cache
def _charging_curve(taper: Curve) -> tuple[Array, Array]:
    """States of charge, and what the full power would have stored in the time that each takes."""
    soc = np.union1d(np.linspace(0, 1, 1001), taper.x)
    share = taper.at((soc[1:] + soc[:-1]) / 2).clip(min=1e-6)
    return soc, np.append(0, np.cumsum(np.diff(soc) / share))


class Ev(LaggingAsset, SwitchedAsset, VisitingAsset):
    """Electric vehicles that charge while they are parked."""

    type: Literal["ev"]
    charge_power: Power
    """The most that one can draw."""
    taper: Taper | None = None
    """The share of `charge_power` that it can draw, by its state of charge when a step starts.
    It must not rise."""
    efficiency: Efficiency = 1.0
    """The share of what it draws that reaches its battery."""
    capacity: Energy | None = None
    """The energy that one holds when full. With `need`, it may be left out."""
    initial: Share | None = None
    """Its state of charge on arrival. It goes together with `capacity`."""
    soc: ShareRange = (0.0, 1.0)
    """Its lowest and highest state of charge."""
    departure_min: Share = 0.0
    """The least state of charge with which it leaves."""
    need: (
        Annotated[
            float | Literal["session"], PlainValidator(_need), Written("an energy, or `session`")
        ]
        | None
    ) = None
    """The energy to deliver in each stay, measured at the charger, or `session` for what its
    session delivered. Without `capacity`, the state of charge is the share of the need met."""
    at_start: Share | None = None
    """The state of charge of a vehicle that is already plugged in when the horizon starts.
    With it, a stay that began the day before goes on. Without it, such a stay is left out."""
    degradation: Wear = 0.0
    """The cost of wear, on the energy that enters its battery."""
    discharge_power: Power = 0.0
    """The most that it can give back to the site. It never charges in the same step."""
    discharge_efficiency: Efficiency | None = None
    """The share of what leaves its battery that reaches the site. By default `efficiency`."""
    discharge_degradation: Wear | None = None
    """The cost of wear, on the energy that leaves its battery. By default `degradation`."""
    discharge_floor: Share = 0.0
    """The state of charge that the driver keeps: it never discharges below this."""
    weight: Weight | None = None
    """How much each vehicle's comfort counts. By default vehicles per occupant."""

    title: ClassVar[str] = "Vehicles"
    felt: ClassVar[Dimension] = Dimension.FRACTION

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.check_switching(self.charge_power, "charge_power")
        if (self.capacity is None) != (self.initial is None):
            raise ValueError("`capacity` and `initial` go together. Give both, or only `need`.")
        if self.capacity is None and self.need is None:
            raise ValueError("give `capacity` and `initial`, or the energy to deliver as `need`.")
        if self.capacity is None and self.discharge_power:
            raise ValueError("a vehicle that discharges needs `capacity` and `initial`.")
        if self.need == "session" and not isinstance(self.parked, str):
            raise ValueError("`need: session` needs a series of sessions in `parked`.")
        if self.departure_min > self.soc[1]:
            raise ValueError("`departure_min` is above `soc`. Lower it, or widen `soc`.")
        if self.taper:
            self._check_taper(self.taper)
        return self

    def _check_taper(self, taper: Curve) -> None:
        if self.capacity is None:
            raise ValueError("a vehicle with a `taper` needs `capacity` and `initial`.")
        if (np.diff(taper.y) > 0).any():
            raise ValueError("a vehicle's `taper` must not rise. Start it at its highest point.")
        if self.charge_power * taper.at(self.soc[1]) < self.min_power - 1e-9:
            raise ValueError(
                "`taper` falls below `min_power` within `soc`, so the vehicle could not finish. "
                "Lower `min_power`, or the top of `soc`."
            )

    @property
    def efficiency_out(self) -> float:
        return self.discharge_efficiency or self.efficiency

    @property
    def most_delivered(self) -> float:
        return self.count * self.discharge_power

    @property
    def wear_out(self) -> float:
        given = self.discharge_degradation
        return self.degradation if given is None else given

    @property
    def there_at_start(self) -> bool:
        return self.at_start is not None

    @property
    def known_by(self) -> str:
        return "soc" if self.capacity else "need"

    def stay(self, visit: Visit, arrival: float, departure: float) -> Stay:
        stored = self.efficiency * self._need_of(visit)
        capacity = self.capacity or stored or _NOMINAL_CAPACITY
        plugged_in = visit.arrival <= 0 and self.there_at_start
        initial = (self.at_start if plugged_in else self.initial) or 0.0
        owed = stored * (visit.departure - arrival) / (visit.departure - visit.arrival)
        wanted = self.departure_min if self.capacity or stored else 0.0
        if stored:
            wanted = max(wanted, initial + owed / capacity)
        return self.reachable(arrival, departure, capacity, initial, min(wanted, self.soc[1]))

    def stay_as_read(
        self, now: float, departure: float, soc: float | None, need: float | None
    ) -> Stay:
        if (soc if self.capacity else need) is None:
            need = need or (self.need if isinstance(self.need, float) else None)
        elif need is None and isinstance(self.need, float) and self.capacity and soc is not None:
            # What it has gained since it came counts towards its need.
            need = self.need - (soc - (self.initial or 0.0)) * self.capacity / self.efficiency
        stored = self.efficiency * max(need or 0.0, 0.0)
        capacity = self.capacity or stored or _NOMINAL_CAPACITY
        start = 0.0 if self.capacity is None else soc if soc is not None else self.initial or 0.0
        least = self.departure_min if self.capacity else 0.0
        wanted = max(least, (start + stored / capacity) * (stored > 0))
        return self.reachable(now, departure, capacity, start, min(wanted, self.soc[1]))

    def reachable(
        self, arrival: float, departure: float, capacity: float, initial: float, wanted: float
    ) -> Stay:
        most = float(self.soc_after(initial, departure - arrival, capacity))
        return Stay(arrival, departure, capacity, initial, wanted, min(wanted, most))

    def least_soc(self, target: float, hours: float, capacity: float) -> float:
        return max(float(self.soc_after(target, -hours, capacity)), 0.0)

    def soc_after(self, soc: float, hours: Array | float, capacity: float) -> Array | float:
        """When it has charged as fast as it can for these hours. Below zero, they look back.

        The taper acts at every moment here, so steps of any length can keep up with this.
        """
        gain = self.efficiency * self.charge_power * hours / capacity
        if self.taper is None:
            return soc + gain
        states, untapered = _charging_curve(self.taper)
        return np.interp(np.interp(soc, states, untapered) + gain, untapered, states)

    def _need_of(self, visit: Visit) -> float:
        """The kWh to deliver over the whole visit, at the charger."""
        return visit.energy if self.need == "session" else self.need or 0.0

    def default_weight(self, spec: Spec, declared: Declared[Self]) -> float:
        """Vehicles per occupant: of its building, or of the campus for a top-level asset."""
        home = declared.building
        near = (other.asset for other in spec.declared() if home in (None, other.building))
        vehicles = sum(asset.count for asset in near if isinstance(asset, Ev))
        people = sum(b.occupants or 0 for name, b in spec.buildings.items() if home in (None, name))
        return vehicles / people if vehicles else 0.0

    def cross_check(self, spec: Spec, declared: Declared[Self]) -> Mistakes:
        if self.comfort is None or self.weight is not None:
            return
        homes = spec.buildings if declared.building is None else [declared.building]
        if not any(spec.buildings[name].occupants for name in homes):
            whose = "a building" if declared.building is None else "its building"
            cause = "A vehicle with a comfort curve needs a `weight` where there are no occupants."
            yield (*declared.path, "comfort"), cause, f"Add `weight`, or give {whose} `occupants`."

    def check_visits(self, label: str, visits: Visits) -> Iterator[tuple[str, str, str | None]]:
        if self.need == "session" and any(math.isnan(visit.energy) for visit in visits):
            cause = f"'{label}' needs each session's energy, and its sessions give none."
            fix = "Use a file with a column of kWh, or write one need for all, such as 10 kWh."
            yield "need", cause, fix
        elif self.need == "session" and (guessed := [v for v in visits if v.guessed]):
            text = (
                f"The energy of {counted(len(guessed), 'session')} of '{label}' is not known. "
                f"The mean of the others, {guessed[0].energy:.1f} kWh, is imputed."
            )
            yield "need", text, None
        if self.capacity is None or self.initial is None:
            return
        headroom = max(self.soc[1] - self.initial, 0) * self.capacity / self.efficiency
        if (most := max(map(self._need_of, visits), default=0.0)) > headroom + 1e-6:
            text = (
                f"'{label}' needs up to {figure(most)} kWh, and its battery is full after "
                f"{figure(headroom)} kWh. The rest is not charged."
            )
            yield "need", text, None
