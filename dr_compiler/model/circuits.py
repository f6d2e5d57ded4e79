"""The limits of the circuits that bind a plain sum of kW."""

from itertools import compress

import numpy as np

from dr_compiler.model.builder import Builder
from dr_compiler.model.network import limited_here
from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.circuits import carrying
from dr_compiler.site.network import feeder_of
from dr_compiler.site.plan import Rank


def limit_circuits(b: Builder) -> None:
    """Each circuit's net power is within its limit."""
    feeder = feeder_of(b.site)
    if not (circuits := list(compress(feeder.circuits, ~limited_here(feeder)))):
        return
    b.along("circuit", [circuit.name for circuit in circuits])
    limit = np.stack([circuit.limit for circuit in circuits], ASSET)
    flow, (least, most) = Terms(0.0), np.zeros((2, *limit.shape))
    firm_draw, firm_supply = np.zeros((2, *limit.shape))
    for fleet, drawn in b.draft.flows_at(ELECTRICITY).items():
        if (carries := carrying(circuits, fleet.labels)).any():
            power = drawn + np.zeros(fleet.shape)
            [(low, high)] = b.draft.extremes([power])
            flow += power.combine(carries, ASSET)
            least, most = least + _carried(low, carries), most + _carried(high, carries)
            firm_draw += _carried(low.clip(min=0), carries)
            firm_supply -= _carried(high.clip(max=0), carries)

    # Only power that no asset can do without may overload a circuit.
    ways = ("draw", flow, most, firm_draw), ("feed", -flow, -least, firm_supply)
    for way, passed, bound, firm in ways:
        over = b.breach(way, Rank.LOAD, b.step, most=(firm - limit).clip(min=0), where=firm > limit)
        meaning = f"What a circuit's assets {way} is within its limit."
        b.constrain(way, passed <= limit + over, meaning, bound > limit)


def _carried(by_asset: np.ndarray, carries: np.ndarray) -> np.ndarray:
    """A matrix product that an unbounded asset on another circuit does not spoil."""
    return np.stack([by_asset[..., row > 0].sum(ASSET) for row in carries], ASSET)
