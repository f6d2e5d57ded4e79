"""Machines that turn one form of energy into others, such as chillers and generators."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PlainValidator

from dr_compiler.spec.equipment.assets import Asset, Declared, Mistakes, Order, Reading, Remarks
from dr_compiler.spec.equipment.invest import AddedPower, Invest
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Curve, Duration, KeyPath, Measure, Share, Written


def _part_load(value: object) -> Curve:
    curve = Curve.parse(value, example := "{25 %: 70 %, 50 %: 95 %, 100 %: 100 %}")
    shares = curve.dimension is Dimension.FRACTION and 0 <= curve.x[0] <= curve.x[-1] <= 1
    if not shares or not 0 < min(curve.y) <= max(curve.y) <= 3:
        raise ValueError(
            "`part_load` maps shares of the rating, up to 100 %, to shares of the rated "
            f"efficiency, above 0 % and up to 300 %. Write one such as {example}."
        )
    return curve


PartLoad = Annotated[
    Curve, PlainValidator(_part_load), Written("a curve, such as `{25 %: 70 %, 100 %: 100 %}`")
]


class MachineInvest(Invest):
    """What `drc size` may add to a machine."""

    capacity: AddedPower | None = None
    """What is added to its rated output."""


class ColdInvest(MachineInvest):
    """What `drc size` may add to `max_cold`."""

    raises: ClassVar = {"capacity": ("max_cold",)}


class HeatInvest(MachineInvest):
    """What `drc size` may add to `max_heat`."""

    raises: ClassVar = {"capacity": ("max_heat",)}


class Machine(Asset):
    """A converter, or several alike that share their load equally."""

    count: Annotated[int, Field(ge=1, le=50, strict=True)] = 1
    """How many there are. The rating, `min_load` and `start_cost` are those of each."""
    min_load: Share = 0.0
    """Each is off, or gives at least this share of its rating."""
    min_run: Duration | None = None
    """How long each runs once it has started."""
    start_cost: Annotated[float, Measure(Dimension.MONEY, 0)] = 0.0
    """What each start costs, in wear and in energy."""
    part_load: PartLoad | None = None
    """The share of its rated efficiency that it keeps, by the share of its rating that it gives.
    Its input is linear between the points, and its efficiency is flat beyond them."""

    product: ClassVar[str]
    """The name of the control that is the output of all together, in kW."""
    rating_key: ClassVar[str]
    performance_key: ClassVar[str] = "cop"

    @property
    def rating(self) -> float:
        """The most that each can give."""
        return getattr(self, self.rating_key)

    @property
    def available(self) -> int:
        """How many may run while there is a grid. In an outage, all may."""
        return self.count

    @property
    def most(self) -> float:
        return self.available * self.rating

    @property
    def performance(self) -> float | Curve:
        """Its rated output for each unit of input, perhaps by the outdoor temperature."""
        return getattr(self, self.performance_key)

    @property
    def load_points(self) -> list[tuple[float, float]]:
        """Shares of the rating from none to all, each with the share of the rated input."""
        if (curve := self.part_load) is None:
            return [(0.0, 0.0), (1.0, 1.0)]
        return [(x, x / float(curve.at(x))) for x in sorted({0.0, *curve.x, 1.0})]

    @property
    def staged(self) -> bool:
        """Whether it is a decision how many run."""
        efficiencies = self.part_load.y if self.part_load else ()
        fewer_pay = self.count > 1 and any(low < high for low, high in pairwise(efficiencies))
        return bool(self.min_load or self.min_run or self.start_cost or fewer_pay)

    @property
    def run_states(self) -> list[str]:
        """For each machine, from the latest to start, the state of the hours that it has run."""
        later = (f"running_{n}" for n in range(2, self.count + 1))
        return ["running", *later] if self.min_run else []

    def start(self) -> dict[str, float]:
        return dict.fromkeys(["units", *self.run_states], 0.0) if self.staged else {}

    def state_readings(self) -> dict[str, Reading]:
        hours = {x: Reading(x, Dimension.DURATION, x == "running") for x in self.run_states}
        units = {"units": Reading("units", Dimension.FRACTION, count=self.count)}
        return super().state_readings() | hours | (units if self.staged else {})

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        units = {"units": Order(0, self.count, Dimension.FRACTION)} if self.staged else {}
        return {self.product: Order(0, self.count * self.rating), **units}

    def needs(self) -> Iterator[KeyPath]:
        if isinstance(self.performance, Curve):
            yield "weather", "temperature"

    def cross_check(self, spec: Any, declared: Declared[Self]) -> Mistakes:
        if self.investment and self.count > 1:
            cause = f"`invest` sizes one machine, and '{declared.label}' has {self.count}."
            fix = f"Offer the new one as an asset of its own, with `{self.rating_key}: 0 kW`."
            yield (*declared.path, "invest"), cause, fix
        for (less, needed), (more, then) in pairwise(self.load_points):
            if then < needed and not math.isclose(then, needed):
                cause = f"By `part_load` it takes less input at {more:.0%} load than at {less:.0%}."
                fix = "Give shares of the rated efficiency, which is output over input."
                yield (*declared.path, "part_load"), cause.replace("%", " %"), fix

    @classmethod
    def sense_check(cls, site: Any, declared: Sequence[Declared[Self]]) -> Remarks:
        for each in declared:
            if (each.asset.min_run or each.asset.start_cost) and not each.asset.min_load:
                yield (
                    each.path,
                    f"'{each.label}' has no `min_load`, so it can idle at no cost and need never "
                    "stop. Give it one, for `min_run` and `start_cost` to shape the plan.",
                )
