"""Prices that are about a thousand times off."""

import numpy as np

from dr_compiler.phrases import figure
from dr_compiler.site.sense.evidence import Evidence, subject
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
PER_KWH_OR_LESS = ("kWh", 0.0, 3.0)
PER_KW = ("kW", 0.05, 500.0)


def of_assets(evidence: Evidence) -> Remarks:
    spec = evidence.site.spec
    if spec.gas:
        yield from far_off(evidence, ("gas", "price"), spec.gas.price)
    for declared in spec.declared():
        if isinstance(wear := getattr(declared.asset, "degradation", None), float):
            yield from far_off(evidence, (*declared.path, "degradation"), wear, PER_KWH_OR_LESS)


def far_off(
    evidence: Evidence,
    keys: KeyPath,
    price: Varying | None,
    usual: tuple[str, float, float] = _PER_KWH,
) -> Remarks:
    """Judges the median, so that spikes and negative prices raise nothing."""
    currency, (per, least, most) = evidence.site.spec.currency, usual
    if price is None or not (dollar := _PER_DOLLAR.get(currency)):
        return
    if not (sizes := np.abs(evidence.sample(price))).any():
        return
    median = float(np.median(sizes[sizes > 0]))
    if (high := median > most * dollar) or median < least * dollar:
        place, name = subject(keys, price)
        yield (
            place,
            f"{name} is about {figure(median)} {currency}/{per}, far "
            f"{'above' if high else 'below'} usual prices. Check its unit: it may be per "
            f"{per.replace('k', 'M') + ', or in cents' if high else per}.",
        )
