"""The tables of a backtest's report."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from dr_compiler.report.backtest.comparison import WITH_PART_MONTHS, Comparison
from dr_compiler.report.backtest.findings import shares
from dr_compiler.report.names import policy_name, policy_title
from dr_compiler.report.text import Markdown, money, number, percent, span, strong, table
from dr_compiler.site.stream import tallies_in

Row = Sequence[str]

_SHARES = {
    "perfect_dispatch": "Share of a perfect dispatch's saving",
    "perfect_forecast": "Share of a perfect forecast's saving",
}
_BREACHES = {
    "target": ("Targets missed, such as vehicles' state of charge", "kWh"),
    "temperature": ("Outside temperature limits", "K h"),
    "voltage": ("Outside voltage limits", "% h"),
    "load": ("Over the grid limit, or unserved", "kWh"),
    "critical": ("Critical load lost in outages", "kWh"),
    "backup": ("Short of the backup", "kWh times hours"),
}
_DAILY = ("cost", "settled_cost", "expected_cost", "peak_kw", "discomfort")


def costs(found: Comparison) -> Markdown:
    """That of the headline."""
    if found.reference:
        return found.in_full(found.reference).table()
    return table((found.currency, policy_title(found.subject)), _costs(found, [found.subject]))


def policies(found: Comparison) -> Markdown:
    header = ("", *map(policy_title, found.names))
    return table(header, (*_costs(found, found.names), *_measures(found)))


def _costs(found: Comparison, names: Sequence[str]) -> Iterator[Row]:
    totals = [0.0] * len(names)
    for apart, total in ((False, "Total"), (True, WITH_PART_MONTHS)):
        columns = [found.lines(name, apart=apart) for name in names]
        titles = dict.fromkeys(title for each in columns for title in each if each[title])
        for title in sorted(titles, key=lambda x: [*columns[0], x].index(x)):
            yield title, *(money(column.get(title, 0.0)) for column in columns)
        totals = [x + sum(column.values()) for x, column in zip(totals, columns, strict=True)]
        if titles or not apart:
            yield [*map(strong, (total, *map(money, totals)))]


def _measures(found: Comparison) -> Iterator[Row]:
    ours = found.policies[found.subject]

    def row(title: str, of: Callable[[Any], float], decimals: int = 2) -> Row:
        return title, *(number(of(found.policies[name]), decimals) for name in found.names)

    def in_unit(title: str, own: str, values: Sequence[float], decimals: int) -> Row:
        unit = found.unit(own)
        return f"{title} ({unit})", *(number(unit(value), decimals) for value in values)

    if found.settles_storage:
        yield f"Paid ({found.currency})", *(money(found.paid(name)) for name in found.names)
    yield row(f"Expected the day before ({found.currency})", lambda x: x["expected_cost"])
    if ours["comfort_level"] is not None:
        yield row("Comfort level", lambda x: x["comfort_level"], 3)
        yield row("Discomfort (h)", lambda x: x["discomfort"], 1)
        price = found.summary["comfort_price"]
        yield row(f"Discomfort at its price ({found.currency})", lambda x: price * x["discomfort"])
    for yardstick, of in shares(found.summary).items():
        yield _SHARES[yardstick], *(percent(of.get(name)) for name in found.names)
    yield row("Peak import (kW)", lambda x: x["peak_kw"], 1)
    for key, (title, unit) in tallies_in(ours).items():
        yield in_unit(title, unit, [found.policies[name][key] for name in found.names], 1)
    for rank, (title, unit) in _BREACHES.items():
        if any(sizes := [found.policies[name]["breaches"].get(rank, 0) for name in found.names]):
            yield in_unit(title, unit, sizes, 2)


def savings(found: Comparison) -> Markdown:
    """For a mean day."""
    if found.are_alike:
        return Markdown()
    ours = found.policies[found.subject]
    titles = {False: f"Saving ({found.currency} a day)"}
    if ours["comfort_level"] is not None or tallies_in(ours):
        titles[True] = "With priced discomfort" + " and the like" * bool(tallies_in(ours))

    def cells(other: str) -> Iterator[tuple[str, str]]:
        yield "Against", policy_title(other)
        for priced, title in titles.items():
            saving = found.mean_saving(other, with_discomfort=priced)
            yield title, money(saving["mean"])
            if saving["low"] is not None:
                yield "95 % interval", span(saving["low"], saving["high"], 2)

    rows = [[*cells(other)] for other in found.names if other != found.subject]
    header = [title for row in rows[:1] for title, _ in row]
    return table(header, ([cell for _, cell in row] for row in rows))


def demand(found: Comparison) -> Markdown:
    charges = [found.monthly_charges(name) for name in found.names]
    rows = (
        (month, found.months[month], *(money(each[month]) for each in charges))
        for month in found.months
        if month in charges[0]
    )
    return table(("Billing month", "Days", *map(policy_title, found.names)), rows)


def days(found: Comparison) -> Markdown:
    rows = (
        (day["day"], *map(money, paid), money(day["policies"][found.subject]["expected_cost"]))
        for day, *paid in zip(
            found.summary["days"], *map(found.paid_by_day, found.names), strict=True
        )
    )
    expected = f"Expected with {policy_name(found.subject)}"
    return table(("Day", *map(policy_title, found.names), expected), rows)


def days_for_a_file(found: Comparison) -> pl.DataFrame:
    return pl.DataFrame(
        {"day": day["day"], "policy": name, **{key: float(figures[key]) for key in _DAILY}}
        for day in found.summary["days"]
        for name, figures in day["policies"].items()
    )
