"""A tariff's charge on reactive energy."""

from dataclasses import dataclass
from typing import ClassVar, Self

from dr_compiler.site.network import has_reactive_power
from dr_compiler.site.stream import Stream, StreamInputs
from dr_compiler.streams.reactive.spec import ReactiveCharge
from dr_compiler.streams.tariff.meter import note_uncounted


@dataclass(frozen=True, eq=False)
class ReactiveRates(Stream):
    kind, section, position = "reactive", "tariff", 40
    parts: ClassVar = {"tariff_reactive": "Tariff: reactive energy"}

    charge: ReactiveCharge
    counted: bool
    """Whether the site has any reactive power."""

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        spec = inputs.spec
        if spec.tariff is None or spec.tariff.reactive is None:
            return None
        if not (counted := has_reactive_power(spec)):
            note_uncounted("kvar", ("tariff", "reactive"), inputs.findings)
        return cls(spec.tariff.reactive, counted)

    @property
    def prices_kvar(self) -> bool:
        return True

    @property
    def import_rebate(self) -> float:
        return self.charge.price * self.charge.free_share * self.counted
