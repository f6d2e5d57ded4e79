"""The tables of a bill's report."""

from collections.abc import Iterable, Iterator, Sequence

from dr_compiler.phrases import listed
from dr_compiler.report.names import part_title, policy_title
from dr_compiler.report.sums import SavingTable, apportioned
from dr_compiler.report.text import Markdown, amount, capital, money, number, strong, table
from dr_compiler.shown_units import ShownUnit, UnitSystem, shown_unit
from dr_compiler.site.stream import tallies_in
from dr_compiler.studies.bill.statement import Bill

MOST_GAPS = 40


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


def saving_table(bill: Bill) -> SavingTable:
    """Of the best operation."""
    usual, best = in_cents(bill), in_cents(bill["optimal"])
    lines = {
        part_title(part): (usual.get(part, 0.0), best.get(part, 0.0))
        for part in (usual | best)
        if part != "total"
    }
    return SavingTable(bill["currency"], lines, (policy_title("rule_based"), "Best operation"))


def quantities(bill: Bill, system: UnitSystem) -> dict[str, tuple[str, ShownUnit]]:
    """What a bill counts beside money and its peak, by key, each with its heading."""
    named = {"import_kwh": ("Import", "kWh")}
    named |= {"export_kwh": ("Export", "kWh")} if bill["export_kwh"] >= 0.5 else {}
    named |= {key: (tally.title, tally.unit) for key, tally in tallies_in(bill).items()}
    units = {key: shown_unit(unit, system) for key, (_, unit) in named.items()}
    return {key: (f"{named[key][0]} ({unit})", unit) for key, unit in units.items()}


def months_table(bill: Bill, system: UnitSystem) -> Markdown:
    parts, flows = paid_parts(bill), quantities(bill, system)
    parts = parts if len(parts) > 1 else []

    totals = {key: unit(bill[key]) for key, (_, unit) in flows.items()}
    by_month = [
        apportioned(dict(enumerate(unit(x[key]) for x in bill["months"])), 0, totals[key])
        for key, (_, unit) in flows.items()
    ]

    def row(name: str, each: Bill, counts: Iterable[float]) -> Sequence[str]:
        cents = in_cents(each)
        costs = (money(cents.get(key, 0.0)) for key in (*parts, "total"))
        return name, *map(number, counts), number(each["peak_kw"], 1), *costs

    rows = [
        row(month_name(month), month, (column[n] for column in by_month))
        for n, month in enumerate(bill["months"])
    ]
    header = ["Month", *(title for title, _ in flows.values()), "Peak (kW)"]
    header += [*map(part_title, parts), "Total"]
    whole = [*map(strong, row("All", bill, totals.values()))]
    return table(header, [*rows, whole] if len(rows) > 1 else rows)


def month_name(month: Bill) -> str:
    return str(month["month"]) + ("" if month["whole"] else " (part)")


def lines_table(month: Bill) -> Markdown:
    lines = [x for x in month["lines"] if round(x["amount"], 2) or x["quantity"]]
    detailed = any(line["quantity"] is not None for line in lines)

    def rows() -> Iterator[Sequence[str]]:
        for line in lines:
            quantity, rate = line["quantity"], line["rate"]
            shown = "" if quantity is None else _quantity(quantity, rate)
            detail = shown, line["unit"], "" if rate is None else _rate(rate)
            name = part_title(line["part"]) if line["name"] == line["part"] else line["name"]
            yield capital(name), *detail * detailed, money(line["amount"])
        yield strong("Total"), *("", "", "") * detailed, strong(money(in_cents(month)["total"]))

    return table(("Line", *("Quantity", "Unit", "Rate") * detailed, "Amount"), rows())


def _quantity(quantity: float, rate: float | None) -> str:
    """With the decimals that it takes for quantity times rate to give the amount, to a cent."""
    decimals = next(
        (n for n in range(1, 5) if abs((round(quantity, n) - quantity) * (rate or 0)) < 0.005), 5
    )
    return number(quantity, 0 if quantity % 1 == 0 else decimals)


def _rate(rate: float) -> str:
    whole, _, decimals = number(rate, 5).partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


def comparison(bills: dict[str, Bill], currency: str) -> Markdown:
    """A row for each bill, against the first."""
    parts, first = paid_parts(*bills.values()), in_cents(next(iter(bills.values())))["total"]
    parts = parts if len(parts) > 1 else []

    def row(name: str, bill: Bill) -> Sequence[str]:
        cents = in_cents(bill)
        costs = (money(cents.get(key, 0.0)) for key in (*parts, "total"))
        return name, number(bill["peak_kw"], 1), *costs, money(cents["total"] - first, signed=True)

    header = ("", "Peak (kW)", *map(part_title, parts), f"Total ({currency})", "Change")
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
