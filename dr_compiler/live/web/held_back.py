"""The readings that do not count, for a person."""

import math
from collections.abc import Iterator

from dr_compiler.live.days import clock_of
from dr_compiler.live.held import HeldReading
from dr_compiler.live.history import METER
from dr_compiler.live.service import Service
from dr_compiler.live.web.activity import Row
from dr_compiler.live.web.wording import Wording
from dr_compiler.report.text import amount

_SHOWN = 5


def count(service: Service) -> int:
    return sum(map(len, service.inputs.held.by_series.values()))


def latest(service: Service, plain: Wording) -> Iterator[Row]:
    shown = clock_of(service.spec).shown
    for each in service.inputs.held_back(_SHOWN):
        about = f"From {shown(each.start)} to {shown(each.end)}. {plain(each.why)}"
        value = plain(_value(each, service.spec.currency))
        yield Row("Meter" if each.series == METER else each.series, value, about)


def _value(held: HeldReading, currency: str) -> str:
    if not math.isfinite(held.value):
        return "no number"
    if unit := held.dimension.unit:
        return f"{amount(held.value)} {unit.replace('money', currency)}"
    return f"{amount(100 * held.value)} %"
