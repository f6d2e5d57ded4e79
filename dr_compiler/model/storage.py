"""What batteries, thermal stores and vehicles have in common."""

from collections.abc import Callable

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import ONCE, Builder, FleetBuilder, retention
from dr_compiler.model.comfort import along_curves
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import Terms, previous
from dr_compiler.site.plan import Rank
from dr_compiler.spec.equipment.assets import A
from dr_compiler.spec.equipment.storage import Storage
from dr_compiler.spec.quantities.values import Curve


class StateOfCharge:
    """That of stationary storage, within its limits."""

    def __init__(self, b: FleetBuilder[Storage]) -> None:
        self._b, self._leak = b, b.each(lambda x: x.self_discharge)
        self._unit, self._full = unit, full = b.store("capacity")
        (low, high), start = b.each(lambda x: x.soc), b.start("soc")
        self.lowest = lowest = np.where(self._leak > 0, 0, np.minimum(low, start))
        self.highest = np.maximum(high, start)
        self._soc = b.expose("soc", b.variable("soc", lowest * full, self.highest * full))
        limits = (low * full, lowest < low), (high * full, start > high)
        return_within_soc(b, self._soc, unit, *limits)
        self.before = previous(self._soc, start * full)

    @property
    def available(self) -> Terms:
        """The kWh that it could give up when each step ends."""
        return self._unit * (self._soc - self.lowest * self._full)

    def fill(self, inflow: Terms) -> None:
        """With these net kW, after losses, so that it ends the horizon at its target."""
        b, unit, soc = self._b, self._unit, self._soc
        kept, hours = retention(self._leak, b.step)
        stored = unit * (soc - kept * self.before) == hours * inflow
        b.constrain("energy", stored, "The stored energy follows the flows, less their losses.")

        pinned = b.each(lambda x: x.has_target(b.site.timeline.open_ended))
        free = pinned & b.each(lambda x: x.may_end_fuller(b.site.spec))
        over = b.breach("over", Rank.TARGET, where=pinned & ~free, dims=ONCE)
        over += b.variable("left_over", 0, b.each(lambda x: x.capacity), where=free, dims=ONCE)
        short = b.breach("short", Rank.TARGET, where=pinned, dims=ONCE)
        ends = unit * (b.when_due(soc) - b.each(lambda x: x.target) * self._full) == over - short
        b.constrain("final", ends, "It ends at its target.", pinned, ONCE)


def tapered(
    b: FleetBuilder[A],
    name: str,
    pick: Callable[[A], Curve | None],
    flow: tuple[Terms, Array],
    soc: tuple[Terms, Array, Array],
) -> Terms | Array:
    """Holds a flow, given with its rating, within a taper. Returns the kW that this leaves it.

    `soc` is the state of charge when each step starts, with its bounds.
    """
    (power, rating), (before, low, high) = flow, soc
    curves = [pick(member.spec) for member in b.fleet]
    where = b.each(lambda x: pick(x) is not None) & (rating > 0)
    if (where & b.sized).any():
        b.draft.relaxed.append(f"`{name}`")
    if not (where := where & ~b.sized).any():
        return rating
    above_low, share = along_curves(b, name, curves, (low, high), where)
    meaning = "The taper is read at the state of charge with which a step starts."
    b.constrain(f"{name}_soc", above_low + low == before, meaning, where)
    b.constrain(name, power <= rating * share, "The power is within its taper.", where)
    return rating * share


def return_within_soc(
    b: Builder,
    soc: Terms,
    capacity: Array,
    low: tuple[Array | Terms, Where],
    high: tuple[Array | Terms, Where],
) -> None:
    """Brings a store back within its limits. Each comes with where it may be beyond them."""
    for name, sign, (limit, beyond) in (("below", -1, low), ("above", 1, high)):
        excess = b.breach(name, Rank.TARGET, b.step, where=beyond)
        rule = sign * capacity * (soc - limit) <= excess
        b.constrain(f"not_{name}", rule, "The state of charge returns within its limits.", beyond)
