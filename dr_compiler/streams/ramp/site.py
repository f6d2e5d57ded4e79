"""The price that a site puts on changes of its net import."""

from dataclasses import dataclass
from typing import ClassVar, Self

from dr_compiler.site.stream import Stream, StreamInputs, Tally


@dataclass(frozen=True, eq=False)
class Ramping(Stream):
    """The first step ramps from the site's `last_import`, and freely if that is not known."""

    kind, section, billed = "ramp", "grid", False
    tallies: ClassVar = {"ramp_kw": Tally("Ramping", "kW")}

    price: float

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        return cls(price) if (price := inputs.spec.grid.ramp_cost) else None
