"""Prices that are about a thousand times off."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.phrases import figure
from dr_compiler.site.sense.evidence import Evidence, subject
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.quantities.values import KeyPath, Varying

# To the nearest half power of ten, how much of a currency buys what a dollar does.
# Prices in any other currency are not judged.
_PER_DOLLAR = {
    code: amount
    for amount, codes in {
        1: "USD EUR GBP CHF CAD AUD NZD SGD BGN",
        3: "PLN RON ILS AED SAR QAR MYR PEN BRL",
        10: "SEK NOK DKK CNY HKD MXN ZAR",
        30: "CZK TWD THB TRY PHP",
        100: "JPY INR ISK RUB KES",
        300: "HUF PKR",
        1000: "KRW CLP",
        3000: "COP",
        10_000: "IDR",
        30_000: "VND",
    }.items()
    for code in codes.split()
}
# In dollars, the least and the most that a price usually is.
_PER_KWH = ("kWh", 0.0008, 3.0)
_PER_KWH_OR_LESS = ("kWh", 0.0, 3.0)
_PER_KW = ("kW", 0.05, 500.0)


def _prices(spec: Spec) -> Iterator[tuple[KeyPath, Varying | None, tuple[str, float, float]]]:
    if market := spec.market:
        yield ("market", "day_ahead", "price"), market.day_ahead.price, _PER_KWH
        yield ("market", "real_time", "price"), market.real_time.price, _PER_KWH
        yield ("market", "deviation_penalty"), market.deviation_penalty, _PER_KWH_OR_LESS
    if spec.gas:
        yield ("gas", "price"), spec.gas.price, _PER_KWH
    if spec.tariff and (energy := spec.tariff.energy):
        for side in ("buy", "sell"):
            yield ("tariff", "energy", side), getattr(energy, side), _PER_KWH
            for index, period in enumerate(energy.periods):
                yield ("tariff", "energy", "periods", index, side), getattr(period, side), _PER_KWH
    for index, charge in enumerate(spec.tariff.demand if spec.tariff else ()):
        yield ("tariff", "demand", index, "rate"), charge.rate, _PER_KW
    for declared in spec.declared():
        wear = getattr(declared.asset, "degradation", None)
        if isinstance(wear, float):
            yield (*declared.path, "degradation"), wear, _PER_KWH_OR_LESS


def far_off(evidence: Evidence) -> Remarks:
    """Judges the median, so that spikes and negative prices raise nothing."""
    spec = evidence.site.spec
    if not (dollar := _PER_DOLLAR.get(spec.currency)):
        return
    for keys, price, (per, least, most) in _prices(spec):
        sizes = np.abs(evidence.sample(price or 0.0))
        if price is None or not sizes.any():
            continue
        usual = float(np.median(sizes[sizes > 0]))
        if least * dollar <= usual <= most * dollar:
            continue
        high = usual > most * dollar
        place, name = subject(keys, price)
        yield (
            place,
            f"{name} is about {figure(usual)} {spec.currency}/{per}, far "
            f"{'above' if high else 'below'} usual prices. Check its unit: it may be per "
            f"{per.replace('k', 'M') + ', or in cents' if high else per}.",
        )


def unbound_bid(evidence: Evidence) -> Remarks:
    """With no penalty, a bid that ignores the site costs nothing in itself."""
    site, market = evidence.site, evidence.site.spec.market
    if market is None or market.day_ahead.bid_limit != "grid":
        return
    if not (site.values(market.deviation_penalty) > 0).any():
        yield (
            ("market", "deviation_penalty"),
            "With no `deviation_penalty`, nothing ties the bid to what the site draws. It follows "
            "the import where the two prices are equal, and the least difference sends it to the "
            "grid limit. Give the penalty that the contract has, or `bid_limit: physical`.",
        )
