"""How the site does in its programs' events, for a person."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.data.events import EventProgress
from dr_compiler.live.days import clock_of
from dr_compiler.live.service import Service
from dr_compiler.report.text import money, number


def cards(service: Service) -> Iterator[dict[str, Any]]:
    local, now = clock_of(service.spec).local, service.now()
    for each in service.progress:
        stage = "is coming" if now < each.start else "is running" if now < each.end else "is over"
        yield {
            "event": each,
            "stage": stage,
            "when": f"{local(each.start):%A %Y-%m-%d, %H:%M} to {local(each.end):%H:%M}",
            "figures": list(_figures(each, service.spec.currency, is_over=now >= each.end)),
            "hours": [(f"{local(x.start):%H:%M}", f"{local(x.end):%H:%M}", x) for x in each.hours],
            "has_begun": now > each.start,
            "metered_until": each.metered_until and f"{local(each.metered_until):%H:%M}",
        }


def _figures(each: EventProgress, currency: str, is_over: bool) -> Iterator[tuple[str, str]]:
    so_far = "" if each.metered_until == each.end else " so far"
    powers = {"Baseline": each.baseline_kw, f"Reduction{so_far}": each.reduction_kw}
    amounts = {f"Earned{so_far}": each.earned}
    if not is_over:
        powers["Expected reduction"] = each.expected_reduction_kw
        amounts["Expected to earn"] = each.expected_earned
    yield from ((f"{number(x, 1)} kW", name) for name, x in powers.items() if x is not None)
    yield from ((f"{money(x)} {currency}", name) for name, x in amounts.items() if x is not None)
