"""What a capable operator sets up with no optimiser, on top of business as usual."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.backup import usual_floors
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.demand_limits import demand_limits
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.later_days import PastImports, shaving_storage
from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.mpc.storage_value import refill_price, stored_value
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.site import Site

_SHAVED = (1.0, 0.9, 0.8, 0.7, 0.6)
"""The shares of the usual peak that an operator might try to hold with no storage."""


def timer_commands(usual: Site, forecast: Forecast) -> Orders:
    """Of the settings below, the one that does best on this site, which is the usual day."""
    return min(_settings(usual, forecast), key=lambda orders: _settled_cost(usual, orders))


def ratcheted(orders: Orders, site: Site, state: SiteState) -> Orders:
    """Once a demand limit has been passed, there is no point in holding less than the new peak."""
    assert orders.ceiling is not None
    reached = np.full(len(orders.ceiling), np.inf)
    for charge in (each for each in site.peak_charges if each.unit == "kW"):
        counts = charge.interval[: len(reached)] >= 0
        reached[counts] = reached[counts].clip(max=state.peaks[charge.name])
    return replace(orders, ceiling=np.maximum(orders.ceiling, np.nan_to_num(reached, posinf=0)))


def _settings(usual: Site, forecast: Forecast) -> list[Orders]:
    """Storage on a timer, or kept full to shave the peak. At a limit, load is always shed."""
    managed = replace(rule_commands(usual), limits_import=True, floors=usual_floors(usual))
    ruled = run_by_rules(usual)
    imports, price = ruled.net_import[0], usual.buying_price
    timed, full = {}, {}
    for member in usual.members:
        controller = CONTROLLERS[member.spec.type]
        timed[member.label] = controller.on_a_timer(usual, member, price, _usable(usual, imports))
        full[member.label] = controller.kept_full(usual, member)
    today = slice(usual.timeline.reported)
    charges = [each for each in usual.peak_charges if (each.interval[today] >= 0).any()]
    on_timers = replace(managed, set_points=timed)
    if not charges:
        return [managed, on_timers]
    if not (storage := shaving_storage(usual)):
        peaks = np.array([ruled.metered(x)[0, x.interval >= 0].max() for x in charges])
        ceilings = [_ceiling(ruled, charges, share * peaks) for share in _SHAVED]
        return [replace(managed, set_points=s, ceiling=c) for s in (timed, full) for c in ceilings]
    past, mean = forecast.past_imports.kw, PastImports.of(usual).kw
    days = imports[today] + past[:, today] - mean[:, today]
    limits, saving = demand_limits(days, usual.timeline.step, charges, storage)
    shifted = charges[0].month.days * _gain_on_energy(usual, managed, on_timers)
    options = [timed] if shifted > saving else [full, timed | {x: y for x, y in full.items() if y}]
    ceiling = _ceiling(ruled, charges, limits)
    return [replace(managed, set_points=each, ceiling=ceiling) for each in options]


def _gain_on_energy(site: Site, before: Orders, after: Orders) -> float:
    site = replace(site, streams=tuple(stream for stream in site.streams if not stream.monthly))
    return _settled_cost(site, before) - _settled_cost(site, after)


def _usable(site: Site, imports: Array) -> Array:
    """The kW that storage can give back at the price of buying."""
    unpaid = site.rates is not None and bool((site.rates.sell < site.rates.buy).any())
    return imports.clip(min=0) if unpaid else np.full_like(imports, np.inf)


def _ceiling(ruled: Outcome, charges: Sequence[PeakCharge], limits: Array) -> Array:
    ceiling = np.full(len(ruled.site.timeline), np.inf)
    for charge, limit in zip(charges, limits, strict=True):
        most = ruled.import_at(charge, max(charge.free_up_to, limit))[0]
        ceiling = np.where(charge.interval >= 0, np.minimum(ceiling, most), ceiling)
    return ceiling


def _settled_cost(site: Site, orders: Orders) -> float:
    outcome = run_by_rules(site, orders=orders)
    left = stored_value(site, true_state(outcome, len(site.timeline)), refill_price(site))
    return outcome.objective(site.spec.comfort_price) - left
