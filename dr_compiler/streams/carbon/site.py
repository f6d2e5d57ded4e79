"""A site's carbon emissions, and the price that it puts on them."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from dr_compiler.phrases import figure
from dr_compiler.site.sense import Evidence
from dr_compiler.site.stream import Stream, StreamInputs, Tally
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.streams.carbon.spec import Carbon

_MOST_KG_PER_KWH = 3.0
"""Over twice what burning lignite emits."""


@dataclass(frozen=True, eq=False)
class Emissions(Stream):
    kind = section = "carbon"
    billed = False
    tallies: ClassVar = {"co2_kg": Tally("CO2", "kg")}

    carbon: Carbon

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        return cls(inputs.spec.carbon) if inputs.spec.carbon else None

    @property
    def meters_buildings(self) -> bool:
        return self.carbon.per == "building"

    def sense_check(self, evidence: Evidence) -> Remarks:
        site, carbon = evidence.site, self.carbon
        if site.spec.gas and carbon.gas is None:
            yield ("carbon",), "The site buys gas, whose CO2 is not counted. Give `carbon.gas`."
        for key, intensity in (("grid", carbon.grid), ("gas", carbon.gas)):
            if (usual := float(np.median(site.values(intensity)))) > _MOST_KG_PER_KWH:
                text = f"`carbon.{key}` is about {figure(usual)} kg/kWh, more than any fuel emits."
                yield ("carbon", key), f"{text} Is it in g/kWh, or per MWh?"
