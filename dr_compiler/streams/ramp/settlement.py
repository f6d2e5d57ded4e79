"""By how much a site's net import has changed from step to step."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.ramp.site import Ramping


@settles("ramp")
class RampSettlement(Settlement[Ramping]):
    def costs(self) -> dict[str, Array]:
        return {"ramp": self.stream.price * self.tallies()["ramp_kw"]}

    def tallies(self) -> dict[str, Array]:
        last = self.site.last_import
        before = self.net_import[:, :1] if last is None else last
        return {"ramp_kw": np.abs(np.diff(self.net_import, axis=1, prepend=before))}
