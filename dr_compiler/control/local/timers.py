"""What a capable operator sets up with no optimiser, on top of business as usual."""

from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.storage_value import refill_price, stored_value
from dr_compiler.physics import Outcome
from dr_compiler.site.site import Site

_SHAVED = (1.0, 0.9, 0.8, 0.7, 0.6)
"""The shares of the usual peak that an operator might try to hold."""


def timer_commands(usual: Site) -> Orders:
    """Of the settings below, the one that does best on this site, which is the usual day."""
    return min(_settings(usual), key=lambda orders: _settled_cost(usual, orders))


def _settings(usual: Site) -> list[Orders]:
    """Storage on a timer, or kept full to shave the peak. At a limit, load is always shed."""
    managed = replace(rule_commands(usual), limits_import=True)
    ruled = run_by_rules(usual)
    imports, price = ruled.net_import[0], usual.buying_price
    timed, full = {}, {}
    for member in usual.members:
        controller = CONTROLLERS[member.spec.type]
        timed[member.label] = controller.on_a_timer(usual, member, price, _usable(usual, imports))
        full[member.label] = controller.kept_full(usual, member)
    peaks = usual.peak_charges
    if not any((peak.interval[: usual.timeline.reported] >= 0).any() for peak in peaks):
        return [managed, replace(managed, set_points=timed)]
    ceilings = [_ceiling(ruled, share) for share in _SHAVED]
    return [replace(managed, set_points=s, ceiling=c) for s in (timed, full) for c in ceilings]


def _usable(site: Site, imports: Array) -> Array:
    """The kW that storage can give back at the price of buying."""
    unpaid = site.rates is not None and bool((site.rates.sell < site.rates.buy).any())
    return imports.clip(min=0) if unpaid else np.full_like(imports, np.inf)


def _ceiling(ruled: Outcome, share: float) -> Array:
    site, ceiling = ruled.site, np.full(len(ruled.site.timeline), np.inf)
    for peak in site.peak_charges:
        if (counts := peak.interval >= 0).any():
            level = max(peak.free_up_to, share * ruled.metered(peak)[0, counts].max())
            ceiling[counts] = np.minimum(ceiling, ruled.import_at(peak, level)[0])[counts]
    return ceiling


def _settled_cost(site: Site, orders: Orders) -> float:
    outcome = run_by_rules(site, orders=orders)
    left = stored_value(site, true_state(outcome, len(site.timeline)), refill_price(site))
    return outcome.objective(site.spec.comfort_price) - left
