"""Net metering in the model of a period: a bank of kWh for each time-of-use period."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.terms import Terms, previous
from dr_compiler.streams.energy.site import EnergyRates
from dr_compiler.streams.tariff.months import BY_MONTH, Months


def add_net_metering(
    b: Builder, rates: EnergyRates, meter: RevenueMeter, months: Months
) -> tuple[Terms, Terms, Terms]:
    """By month: the kWh that are billed, the price of what is banked, and the true-up.

    Each step is already priced as bought. What goes into the bank is therefore charged back.
    """
    assert rates.rules.net_metering is not None
    inside = (rates.period_of[:, None] == np.arange(len(rates.periods)))[None]
    buy, sell = (_mean(months, x, inside) for x in rates.step_prices(b.site, rates.recorded))
    pays = np.array([[x.number == rates.rules.net_metering.true_up] for x in months.steps])
    heirs = np.array([rates.periods.heirs(month) for month in months.steps])
    most_in = months.total(b.step * meter.grid.most_import * inside)
    most = _most_credit(months.total(b.step * meter.grid.most_export * inside), heirs, pays)
    # Billing a kWh in order to bank one must be forbidden wherever that could pay.
    tempting = _later_worth(buy, sell, heirs, pays) > buy + 1e-9
    tempting |= rates.rules.has_tiers or rates.rules.has_minimum

    b.dims, credit = BY_MONTH, dict[int, Terms]()
    for p in range(len(rates.periods)):
        credit[p] = b.variable(f"credit_{p}", 0, most[..., [p]], where=most[..., [p]] > 0)
    billed, banked, true_up = Terms(0.0), Terms(0.0), Terms(0.0)
    for p, kept in credit.items():
        earlier = (previous(x * ~pays, 0.0) * (heirs[:, [q]] == p) for q, x in credit.items())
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


def _most_credit(exported: Array, heirs: np.ndarray, pays: np.ndarray) -> Array:
    most = exported.max(axis=0)
    for m in range(1, len(most)):
        most[m] += np.bincount(heirs[m], most[m - 1], most.shape[1]) * ~pays[m - 1]
    return np.asarray(most[None])


def _later_worth(buy: Array, sell: Array, heirs: np.ndarray, pays: np.ndarray) -> Array:
    """The most that a kWh of credit at each month's end may yet save or earn."""
    worth = np.where(pays, sell, 0.0)
    for m in reversed(range(len(pays) - 1)):
        if not pays[m]:
            worth[:, m] = np.maximum(buy, worth)[:, m + 1][:, heirs[m + 1]]
    return worth
