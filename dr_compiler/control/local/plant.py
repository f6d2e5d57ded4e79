"""What drc runs: a simulation, or real equipment."""

from collections.abc import Callable
from typing import Protocol

from dr_compiler.control.local.orders import Orders
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.state.site_state import SiteState


class Plant(Protocol):
    def read(self) -> SiteState:
        """What the sensors show now, at the start of the next step."""

    def run(self, orders: Orders, until: int) -> None:
        """Follows the orders up to the start of that step."""


def run_closed_loop(
    plant: Plant, decide: Callable[[int, SiteState], Decision], moments: range
) -> list[Decision]:
    """Decides at each of the moments, and runs to the range's end."""
    decisions = []
    for step in moments:
        decisions.append(decide(step, plant.read()))
        plant.run(decisions[-1].orders, min(step + moments.step, moments.stop))
    return decisions
