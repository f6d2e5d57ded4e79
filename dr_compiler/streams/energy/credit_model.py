"""Net metering in the model of a period: a bank of kWh for each time-of-use period."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.terms import TIME, Terms
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.streams.energy.site import EnergyRates
from dr_compiler.streams.tariff.months import BY_MONTH, Months

_MARGIN = 0.01
"""In kWh. A bound that is met exactly leaves a solver no room for its rounding errors."""


def add_net_metering(
    b: Builder, rates: EnergyRates, meter: RevenueMeter, months: Months
) -> tuple[Terms, Terms, Terms]:
    """By month: the kWh that are billed, the price of what is banked, and the true-up.

    Each step is already priced as bought. What goes into the bank is therefore charged back.
    """
    inside = (rates.period_of[:, None] == np.arange(len(rates.periods)))[None]
    buy, sell = (_mean(months, x, inside) for x in rates.step_prices(b.site, rates.recorded))
    pays = np.array([[rates.is_true_up(month)] for month in months.steps])
    hands_on, before = ~pays, np.arange(len(pays)) - 1
    hands_on[-1] &= bool(rates.repeated)
    heirs = np.array([rates.periods.heirs(month) for month in months.steps])
    most_in = months.total(b.step * meter.grid.most_import * inside)
    most = _most_credit(_most_surplus(b, meter, months, inside), heirs, hands_on)
    # Billing a kWh in order to bank one must be forbidden wherever that could pay.
    tempting = _later_worth(buy, sell * pays, heirs, hands_on) > buy + 1e-9
    tempting |= rates.rules.has_tiers or rates.rules.has_minimum

    b.dims, credit = BY_MONTH, dict[int, Terms]()
    for p in range(len(rates.periods)):
        credit[p] = b.variable(f"credit_{p}", 0, most[..., [p]], where=most[..., [p]] > 0)
    billed, banked, true_up = Terms(0.0), Terms(0.0), Terms(0.0)
    for p, kept in credit.items():
        earlier = (
            (x * hands_on).take(before, TIME) * (heirs[:, [q]] == p) for q, x in credit.items()
        )
        brought, room, limit = sum(earlier, Terms(0.0)), most[..., [p]], most_in[..., [p]]
        used = b.variable(f"net_energy_{p}", 0, limit, where=limit > 0)
        net = months.sum(b.step * inside[..., [p]] * meter.grid.net_import)
        meaning = "A period's net import is billed, as far as its credit does not cover it."
        b.constrain(f"netting_{p}", used - kept == net - brought, meaning, limit + room > 0)
        either = tempting[..., [p]] & (limit > 0) & (room > 0)
        b.never_both(f"billed_{p}", (used, limit), (kept, room), either)
        billed, banked = billed + used, banked + buy[..., [p]] * (kept - brought)
        true_up -= sell[..., [p]] * pays * kept
    return billed, banked, true_up


def _mean(months: Months, price: Array, inside: np.ndarray) -> Array:
    """By scenario, month and period. A period that has no hours takes the month's."""
    sums, steps = months.total(price[..., None] * inside), months.total(1.0 * inside)
    overall = sums.sum(axis=-1, keepdims=True) / steps.sum(axis=-1, keepdims=True)
    return np.where(steps > 0, sums / steps.clip(min=1), overall)


def _most_surplus(b: Builder, meter: RevenueMeter, months: Months, inside: np.ndarray) -> Array:
    """By month and period, the most that exports can pass imports by. Below zero if they cannot.

    The nearer this is to the truth, the fewer binaries there are, and the less a relaxation cheats.
    """
    powers, drawn = b.draft.flows_at(ELECTRICITY), np.zeros((*b.site.shape, 1))
    begins = np.diff(inside, axis=1, prepend=False) & inside
    begins[:, [steps.start for steps in months.steps.values()]] = True
    runs, from_storage = months.total(1.0 * (begins & inside)), 0.0
    for fleet, (least, _) in zip(powers, b.draft.extremes([*powers.values()]), strict=True):
        stored, least = fleet.each(lambda x: x.most_stored), np.broadcast_to(least, fleet.shape)
        drawn += least[..., np.isinf(stored)].sum(axis=-1, keepdims=True)
        for a in np.flatnonzero(np.isfinite(stored)):
            at_full_power = months.total(-b.step * least[..., [a]] * inside)
            from_storage += np.minimum(at_full_power, runs * stored[a])
    served = np.minimum(drawn, b.site.import_limit[..., None])
    by_energy = from_storage - months.total(b.step * served * inside)
    by_power = months.total(b.step * meter.grid.most_export * inside)
    return np.asarray(np.minimum(by_energy + _MARGIN, by_power).max(axis=0))


def _most_credit(surplus: Array, heirs: np.ndarray, hands_on: np.ndarray) -> Array:
    """Twice through the months, since the last may hand on to the first."""
    most = np.zeros(surplus.shape)
    for m in 2 * list(range(len(most))):
        brought = np.bincount(heirs[m], most[m - 1], len(heirs[m])) * hands_on[m - 1]
        most[m] = (surplus[m] + brought).clip(min=0)
    return most[None]


def _later_worth(buy: Array, paid: Array, heirs: np.ndarray, hands_on: np.ndarray) -> Array:
    """The most that a kWh of credit at each month's end may yet save or earn."""
    worth = paid.copy()
    for m in 2 * np.flatnonzero(hands_on)[::-1].tolist():
        after = (m + 1) % len(hands_on)
        worth[:, m] = np.maximum(buy, worth)[:, after][:, heirs[after]]
    return worth
