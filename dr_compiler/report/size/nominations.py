"""What the report of `drc size` says of the nomination for each program."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.phrases import counted
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.charts.programs import draw_nominations
from dr_compiler.report.text import Markdown, amount, number, percent, table
from dr_compiler.studies.size.appraisal import Appraisal
from dr_compiler.studies.size.nomination import LEAST_DELIVERED, MOST_RISK, Study


def findings(found: Appraisal) -> Iterator[tuple[str, str]]:
    for study in found.get("nominations", ()):
        yield "Nomination", _advice(study, found["currency"])


def sections(album: Album, found: Appraisal) -> Iterator[dict[str, Any]]:
    for n, study in enumerate(found.get("nominations", ()), 1):
        draw_nominations(album, name := f"nominations_{n}", study, found["currency"])
        tables = {"trials": _trials(study, found["currency"]), "months": _months(study)}
        limits = {"most_risk": MOST_RISK, "least_delivered": LEAST_DELIVERED}
        yield study | tables | limits | {"figure": album.paths[name]}


def _advice(study: Study, currency: str) -> str:
    name, events = study["program"], counted(study["events"], "past event")
    if not (kw := study["recommended_kw"]):
        return f"Nominate nothing for '{name}'. In {events}, no nomination both pays and is safe."
    best = next(x for x in study["trials"] if x["nomination_kw"] == kw)
    comfort = f" and {number(best['discomfort'], 1)} h of discomfort" * (best["discomfort"] >= 0.05)
    return (
        f"Nominate {amount(kw)} kW for '{name}'. With drc's dispatch in {events}, it earns "
        f"{number(best['earned'])} {currency} over the period, for {number(best['cost'])} "
        f"{currency} of other costs{comfort}. The chance that a month has a penalty is about "
        f"{percent(best['penalty_risk'])}."
    )


def _trials(study: Study, currency: str) -> Markdown:
    rows = (
        (
            *(amount(x["nomination_kw"]), number(x["earned"]), number(x["cost"])),
            *(number(x["discomfort"], 1), number(x["net"]), percent(x["delivered"])),
            *(percent(x["worst_hour"]), percent(x["penalty_risk"])),
        )
        for x in study["trials"]
    )
    header = ("Nomination (kW)", f"Earned ({currency})", "Other costs", "Discomfort (h)", "Net")
    return table((*header, "Delivered", "Worst hour", "Risk of a penalty"), rows)


def _months(study: Study) -> Markdown:
    trials = study["trials"]
    rows = [
        (month, number(hours, 1), *(number(x["months"][month]) for x in trials))
        for month, hours in study["event_hours"].items()
    ]
    rows.append(("All", "", *(number(x["earned"]) for x in trials)))
    return table(
        ("Month", "Event hours", *(f"{amount(x['nomination_kw'])} kW" for x in trials)), rows
    )
