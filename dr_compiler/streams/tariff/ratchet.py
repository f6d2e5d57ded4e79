"""The ratchet that a tariff's charges share."""

from dr_compiler.data.rates.record import RecordedRatchet
from dr_compiler.site.billing import BillingMonth
from dr_compiler.streams.demand.spec import Ratchet
from dr_compiler.streams.tariff.spec import Tariff


def ratchet_of(
    tariff: Tariff, recorded: RecordedRatchet | None, month: BillingMonth
) -> Ratchet | None:
    """For that month's bill: the spec's, or else the rate record's."""
    if tariff.ratchet or recorded is None:
        return tariff.ratchet
    share = recorded.shares[month.number - 1]
    return Ratchet.model_construct(
        share=share, look_back=recorded.look_back, months=recorded.months
    )


def looked_back_on(ratchet: Ratchet, month: BillingMonth) -> list[BillingMonth]:
    earlier = (month - back for back in range(ratchet.look_back, 0, -1))
    return [x for x in earlier if ratchet.months is None or x.number in ratchet.months]
