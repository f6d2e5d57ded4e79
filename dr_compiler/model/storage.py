"""What batteries and vehicles have in common."""

from collections.abc import Callable

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder, FleetBuilder
from dr_compiler.model.comfort import along_curves
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import Terms
from dr_compiler.site.plan import Rank
from dr_compiler.spec.equipment.assets import A
from dr_compiler.spec.quantities.values import Curve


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
