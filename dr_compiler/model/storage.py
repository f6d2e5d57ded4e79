"""What batteries and vehicles have in common."""

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import Terms
from dr_compiler.site.plan import Rank


def return_within_soc(
    b: Builder, soc: Terms, capacity: Array, low: tuple[Array, Where], high: tuple[Array, Where]
) -> None:
    """Brings a store back within its limits. Each comes with where it may be beyond them."""
    for name, sign, (limit, beyond) in (("below", -1, low), ("above", 1, high)):
        excess = b.breach(name, Rank.TARGET, b.step, where=beyond)
        rule = sign * capacity * (soc - limit) <= excess
        b.constrain(f"not_{name}", rule, "The state of charge returns within its limits.", beyond)
