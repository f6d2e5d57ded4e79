"""The tables of a bill's report."""

from collections.abc import Iterator, Sequence

from dr_compiler.phrases import listed
from dr_compiler.report.text import Markdown, amount, capital, money, number, table
from dr_compiler.site.stream import tallies_in
from dr_compiler.studies.bill.statement import Bill

MOST_GAPS = 40


def part_name(part: str) -> str:
    return capital(part.replace("_", " "))


def paid_parts(*bills: Bill) -> list[str]:
    """Those that come to anything in any month of these bills."""
    months = [month for bill in bills for month in bill["months"]]
    parts = dict.fromkeys(part for bill in bills for part in bill["parts"])
    return [part for part in parts if any(round(month.get(part, 0), 2) for month in months)]


def in_cents(bill: Bill) -> dict[str, float]:
    """The `total` and the parts of a bill or a month, from lines that are rounded as a utility's.

    So all that a report shows adds up.
    """
    sums = dict.fromkeys(("total", *bill.get("parts", ())), 0.0)
    for line in (line for month in bill.get("months", [bill]) for line in month["lines"]):
        for key in ("total", line["part"]):
            sums[key] = round(sums.get(key, 0.0) + round(line["amount"], 2), 2)
    return sums


def months_table(bill: Bill) -> Markdown:
    parts, tallies = paid_parts(bill), tallies_in(bill)
    parts = parts if len(parts) > 1 else []
    flows = {"import_kwh": "Import (kWh)"} | {
        k: f"{x.title} ({x.unit})" for k, x in tallies.items()
    }
    flows |= {"export_kwh": "Export (kWh)"} if bill["export_kwh"] >= 0.5 else {}

    def row(name: str, each: Bill) -> Sequence[str]:
        cents = in_cents(each)
        costs = (money(cents.get(key, 0.0)) for key in (*parts, "total"))
        return name, *(number(each[key]) for key in flows), number(each["peak_kw"], 1), *costs

    rows = [row(month_name(month), month) for month in bill["months"]]
    header = ("Month", *flows.values(), "Peak (kW)", *map(part_name, parts), "Total")
    return table(header, [*rows, row("All", bill)] if len(rows) > 1 else rows)


def month_name(month: Bill) -> str:
    return str(month["month"]) + ("" if month["whole"] else " (part)")


def lines_table(month: Bill) -> Markdown:
    lines = [x for x in month["lines"] if round(x["amount"], 2) or x["quantity"]]
    detailed = any(line["quantity"] is not None for line in lines)

    def rows() -> Iterator[Sequence[str]]:
        for line in lines:
            quantity, rate = line["quantity"], line["rate"]
            shown = "" if quantity is None else number(quantity, 0 if quantity % 1 == 0 else 1)
            detail = shown, line["unit"], "" if rate is None else _rate(rate)
            yield capital(line["name"]), *detail * detailed, money(line["amount"])
        yield "Total", *("", "", "") * detailed, money(in_cents(month)["total"])

    return table(("Line", *("Quantity", "Unit", "Rate") * detailed, "Amount"), rows())


def _rate(rate: float) -> str:
    whole, _, decimals = number(rate, 5).partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


def comparison(bills: dict[str, Bill]) -> Markdown:
    """A row for each bill, against the first."""
    parts, first = paid_parts(*bills.values()), in_cents(next(iter(bills.values())))["total"]
    parts = parts if len(parts) > 1 else []

    def row(name: str, bill: Bill) -> Sequence[str]:
        cents = in_cents(bill)
        costs = (money(cents.get(key, 0.0)) for key in (*parts, "total"))
        return name, number(bill["peak_kw"], 1), *costs, money(cents["total"] - first, signed=True)

    header = ("", "Peak (kW)", *map(part_name, parts), "Total", "Change")
    return table(header, (row(*each) for each in bills.items()))


def gaps_table(bill: Bill) -> Markdown:
    """The longest, in the order of time."""
    longest = sorted(bill["gaps"], key=lambda gap: -gap["hours"])[:MOST_GAPS]
    rows = (
        (
            gap["series"],
            *(gap[end][:16].replace("T", " ") for end in ("from", "to")),
            *(amount(gap["hours"]), number(gap["kwh"]), money(gap["cost"])),
            number(gap["highest_nearby_kw"], 1),
            listed(gap["may_hold_peak_of"]) or "no month",
        )
        for gap in sorted(longest, key=lambda gap: gap["from"])
    )
    header = ("Series", "From", "To", "Hours", "kWh", f"Energy cost ({bill['currency']})")
    return table((*header, "Highest nearby (kW)", "May hold the peak of"), rows)
