import math
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Declared, Mistakes, Order, Reading
from dr_compiler.spec.equipment.electrical import InverterAsset
from dr_compiler.spec.equipment.storage import Storage
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Efficiency, Ratio, Taper, VaryingShare, Wear


class Battery(Storage, InverterAsset):
    """A stationary battery. It never charges and discharges in one step."""

    type: Literal["battery"]
    taper: Taper | None = None
    """The share of `charge_power` that it can draw, by its state of charge when a step starts."""
    discharge_taper: Taper | None = None
    """The same for `discharge_power`."""
    efficiency: Efficiency | None = None
    """The efficiency each way."""
    round_trip_efficiency: Efficiency | None = None
    """In place of `efficiency`: in and out together, as on a data sheet."""
    charge_efficiency: Efficiency | None = None
    """In place of `efficiency`, together with `discharge_efficiency`."""
    discharge_efficiency: Efficiency | None = None
    """In place of `efficiency`, together with `charge_efficiency`."""
    degradation: Wear = 0.0
    """The cost of wear, on the energy that enters and leaves the cells."""
    cycles_per_day: Ratio | None = None
    """The energy that leaves its cells in a day is at most this many capacities."""
    charge_from: Literal["any", "pv"] = "any"
    """With `pv`, all such batteries together draw at most what the panels give in each step."""
    reserve: VaryingShare = 0.0
    """The state of charge that it keeps at each step's end, and that only an outage may use."""
    follows_meter: bool = True
    """Whether it corrects its power within a step, to hold the import where it was planned. With
    `false`, it holds its command for the whole step."""

    title: ClassVar[str] = "Batteries"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        pair = (self.charge_efficiency, self.discharge_efficiency)
        ways = (self.efficiency, self.round_trip_efficiency, any(pair))
        if sum(map(bool, ways)) != 1 or any(pair) != all(pair):
            raise ValueError(
                "give exactly one of `efficiency`, `round_trip_efficiency`, or "
                "`charge_efficiency` together with `discharge_efficiency`."
            )
        return self

    @property
    def efficiency_in(self) -> float:
        return self.charge_efficiency or self._each_way

    @property
    def efficiency_out(self) -> float:
        return self.discharge_efficiency or self._each_way

    @property
    def _each_way(self) -> float:
        return self.efficiency or math.sqrt(self.round_trip_efficiency or 1.0)

    @property
    def holds_command(self) -> bool:
        return not self.follows_meter

    @property
    def most_stored(self) -> float:
        return self.capacity

    @property
    def most_a_day(self) -> float:
        """The kWh that it may deliver in a day. The state `used` counts towards it."""
        return (self.cycles_per_day or math.inf) * self.capacity * self.efficiency_out

    @property
    def has_reserve(self) -> bool:
        return bool(self.reserve)

    @property
    def backup_range(self) -> tuple[float, float]:
        """Down to which state of charge an outage can count on it, and at how many kW.

        Under a `discharge_taper`, it is the pair whose product with the range above is largest.
        """
        (low, high), curve = self.soc, self.discharge_taper
        if curve is None:
            return low, self.discharge_power
        points = [low, *(x for x in curve.x if low < x < high), high]
        firm = {x: float(curve.at(points[n:]).min()) for n, x in enumerate(points)}
        best = max(firm, key=lambda x: (high - x) * firm[x])
        return best, firm[best] * self.discharge_power

    def may_end_fuller(self, spec: Spec) -> bool:
        return self.final is None and (self.has_reserve or spec.backup is not None)

    @property
    def solar_only(self) -> bool:
        return self.charge_from == "pv"

    def cross_check(self, spec: Spec, declared: Declared[Self]) -> Mistakes:
        yield from super().cross_check(spec, declared)
        for key, share in (("soc", self.soc[1]), ("final", self.final)):
            if (
                isinstance(self.reserve, float)
                and isinstance(share, float)
                and share < self.reserve
            ):
                cause = f"`reserve` is above the {100 * share:g} % of `{key}`."
                yield (*declared.path, "reserve"), cause, f"Lower it, or raise `{key}`."
        if self.solar_only and not any(x.asset.is_solar for x in spec.declared(absent=True)):
            cause = f"'{declared.label}' may charge only from panels, and the site has none."
            yield (*declared.path, "charge_from"), cause, "Add a `pv` asset, or remove this."

    def start(self) -> dict[str, float]:
        return super().start() | ({} if self.cycles_per_day is None else {"used": 0.0})

    def state_readings(self) -> dict[str, Reading]:
        readings = super().state_readings()
        if self.cycles_per_day is not None:
            readings["used"] = Reading("discharged", Dimension.ENERGY)
        return readings

    def soc_rate(self, power: float) -> float:
        stored = power * self.efficiency_in if power > 0 else power / self.efficiency_out
        return stored / self.capacity if self.capacity else 0.0

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        soc, spent = readings.get("soc"), readings.get("discharged", 0.0) >= self.most_a_day
        most_in, most_out = self.usable_power(soc)
        most_out *= not spent
        if soc is not None:
            own = self.reserve if isinstance(self.reserve, float) else 0.0
            most_out *= soc > readings.get("reserve", own)
            most_in *= float(self.taper.at(soc)) if self.taper else 1
            most_out *= float(self.discharge_taper.at(soc)) if self.discharge_taper else 1
        one_way = {"charge": Order(0, most_in), "discharge": Order(0, most_out)}
        return {"power": Order(-most_out, most_in), **one_way}
