"""What the reports say of a demand response program's events, from their stored statements."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dr_compiler.phrases import counted, listed
from dr_compiler.report.text import Markdown, money, number, percent, table

Event = dict[str, Any]

MOST_FIGURES = 60
_CENT = 0.005


def events_of(figures: Mapping[str, Any] | None) -> list[Event]:
    return sorted((figures or {}).get("program_events", ()), key=lambda event: event["start"])


def event_title(event: Event) -> str:
    start, end = event["start"], event["end"]
    until = end[11:16] if end[:10] == start[:10] else f"{end[:10]} {end[11:16]}"
    return f"{event['program']}, {start[:10]} {start[11:16]} to {until}"


def reduction_kw(event: Event) -> float:
    hours = event["hours"]
    return float(
        sum(x["hours"] * x["reduction_kw"] for x in hours) / sum(x["hours"] for x in hours)
    )


def events_sentence(events: Sequence[Event], currency: str) -> str:
    kw = sum(map(reduction_kw, events)) / len(events)
    earned = sum(event["earned"] for event in events)
    text = (
        f"In {counted(len(events), 'event')} the import lies {number(abs(kw), 1)} kW "
        f"{'below' if kw >= 0 else 'above'} the baseline on average, which "
        f"{'earns' if earned >= 0 else 'costs'} {money(abs(earned))} {currency}."
    )
    fined = [x for event in events for x in event["hours"] if (x["factor"] or 0) < 0]
    return text + f" There is a penalty in {counted(len(fined), 'hour')}." * bool(fined)


def preparation(events: Sequence[Event], currency: str, *, counted_in: bool = False) -> str:
    """Empty if the import in the adjustments' hours is that of business as usual."""
    added = [x["added_by_preparation"] for x in events if "added_by_preparation" in x]
    if not any(abs(x["baseline_kw"]) >= 0.05 for x in added):
        return ""
    kw, earned = sum(x["baseline_kw"] for x in added) / len(added), sum(x["earned"] for x in added)
    return (
        f"What is done in the adjustment's hours {'raises' if kw > 0 else 'lowers'} the baseline "
        f"by {number(abs(kw), 1)} kW against business as usual, which "
        f"{'adds' if earned > -_CENT else 'takes away'} {money(abs(earned))} {currency}. No plan "
        f"counts on that{'' if counted_in else ', and the figures here leave it out'}."
    )


def baseline_days(event: Event) -> Iterator[str]:
    days = sorted(event["days"])
    yield f"The baseline is the mean of {listed(days, len(days))}."
    if lower := sorted(event["days_not_highest"]):
        yield f"Left out as lower: {listed(lower, len(lower))}."
    if gaps := sorted(event["days_unmetered"]):
        yield f"Passed over for lack of readings: {listed(gaps, 10)}."
    if event["adjustment"] is not None:
        yield f"It is adjusted by a factor of {number(event['adjustment'], 3)}."


def hours_table(event: Event, currency: str) -> Markdown:
    nominated = any(x["factor"] is not None for x in event["hours"])

    def row(x: Mapping[str, Any]) -> Iterator[str]:
        yield f"{x['start'][11:16]}–{x['end'][11:16]}"
        yield from (number(x[key], 1) for key in ("baseline_kw", "import_kw", "reduction_kw"))
        if nominated:
            yield from (
                percent(x["reduction_kw"] / event["nomination_kw"], 1),
                number(x["factor"], 3),
            )
        yield money(x["earned"])

    header = ["Hour", "Baseline (kW)", "Import (kW)", "Reduction (kW)"]
    header += ["Of the nomination", "Factor"] * nominated + [f"Earned ({currency})"]
    return table(header, ([*row(x)] for x in event["hours"]))


def event_sections(events: Sequence[Event], currency: str) -> list[dict[str, Any]]:
    return [
        {
            "title": event_title(event),
            "days": " ".join(baseline_days(event)),
            "hours": hours_table(event, currency),
            "figure": f"event_{n}",
        }
        for n, event in enumerate(events, 1)
    ]


def events_table(by_operation: Mapping[str, Sequence[Event]], currency: str) -> Markdown:
    """For ways of operating that meet the same events."""
    pairs = sorted(
        ((name, event) for name, events in by_operation.items() for event in events),
        key=lambda pair: pair[1]["start"],
    )
    rows = (
        (
            *(event_title(event), name),
            number(sum(x["baseline_kw"] for x in event["hours"]) / len(event["hours"]), 1),
            *(number(reduction_kw(event), 1), money(event["earned"])),
        )
        for name, event in pairs
    )
    header = ("Event", "Operation", "Baseline (kW)", "Reduction (kW)", f"Earned ({currency})")
    return table(header, rows)
