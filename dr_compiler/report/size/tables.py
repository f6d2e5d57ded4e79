"""The tables of `drc size`. Money is in whole units, rounded so that each table adds up."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from dr_compiler.report.bill.tables import quantities
from dr_compiler.report.names import part_title
from dr_compiler.report.sums import SavingTable, apportioned
from dr_compiler.report.text import Markdown, amount, money, number, percent, strong, table
from dr_compiler.shown_units import system_of
from dr_compiler.studies.bill.statement import Bill
from dr_compiler.studies.size.appraisal import Appraisal

_LIMITS = {"given": "given", "max": "at `max`", "min": "at `min`", None: "chosen"}
_DERIVED = ("year", "net", "cumulative", "present_value")


def _parts(bill: Bill) -> dict[str, float]:
    return apportioned({part: bill[part] for part in bill["parts"]}, 0)


def saving(found: Appraisal) -> SavingTable:
    before, after = _parts(found["before"]), _parts(found["first_year"])
    lines = {part_title(x): (before.get(x, 0.0), after.get(x, 0.0)) for x in before | after}
    return SavingTable(found["currency"], lines, ("Before", "After"), "The bill of a year", 0)


def options(found: Appraisal) -> Markdown:
    listed = found["options"]
    costs = apportioned({str(n): x["cost"] for n, x in enumerate(listed)}, 0).values()
    has_some = any(x["existing"] for x in listed)
    rows: list[Sequence[str]] = [
        (
            f"{x['asset']} {x['rating'].replace('_', ' ')} ({x['unit']})",
            *[number(x["existing"], 1)] * has_some,
            *(
                number(x["added"], 1),
                money(x["price"]),
                number(cost),
                Markdown(_LIMITS[x["limit"]]),
            ),
        )
        for x, cost in zip(listed, costs, strict=True)
    ]
    if sum(map(bool, costs)) > 1:
        rows.append([*map(strong, ("Total", *[""] * (2 + has_some), number(sum(costs)), ""))])
    header = ("Option", *["There now"] * has_some, "To buy", "Unit price")
    return table((*header, f"Cost ({found['currency']})", "Size"), rows)


def cash_flow(found: Appraisal) -> Markdown:
    years = found["cash_flow"]

    def column(key: str) -> list[float]:
        return list(apportioned({str(row["year"]): row[key] for row in years}, 0).values())

    flows = {key: column(key) for key in years[0] if key not in _DERIVED}
    net = [float(sum(year)) for year in zip(*flows.values(), strict=True)]
    columns = {key: values for key, values in flows.items() if any(values)}
    columns |= {"net": net, "cumulative": [*accumulate(net)]}
    columns["present_value"] = column("present_value")
    rows = zip(
        (row["year"] for row in years), *(map(number, x) for x in columns.values()), strict=True
    )
    sums = ("" if key == "cumulative" else number(sum(x)) for key, x in columns.items())
    return table(("Year", *map(part_title, columns)), [*rows, [*map(strong, ("All", *sums))]])


def bills(found: Appraisal, buys: bool) -> Markdown:
    usual, before, after = found["business_as_usual"], found["before"], found["first_year"]
    named = {"Business as usual": usual, "Before, at its best": before} if usual else {}
    named = (named or {"Before" if buys else "Today": before}) | ({"After": after} if buys else {})
    parts = [*map(_parts, named.values())]

    def row(title: str, values: Sequence[float]) -> list[str]:
        change = [number(round(values[-1]) - round(values[-2]), signed=True)] if buys else []
        return [title, *map(number, values), *change]

    def rows() -> Iterator[Sequence[str]]:
        for part in dict.fromkeys(part for each in parts for part in each if each[part]):
            yield row(part_title(part), [each.get(part, 0) for each in parts])
        totals = [sum(each.values()) for each in parts]
        yield [*map(strong, row(f"Total ({found['currency']})", totals))]
        for key, (title, unit) in quantities(after, system_of(found)).items():
            yield row(title, [unit(each.get(key, 0)) for each in named.values()])
        yield row("Peak (kW)", [each["peak_kw"] for each in named.values()])

    return table(("A year", *named, *["Change"] * buys), rows())


def values(found: Appraisal) -> Markdown:
    points = found["value_by_size"]["points"] if found["value_by_size"] else []
    names = (f"{x['asset']} ({x['unit']} added)" for x in found["options"] if x["added"])
    keys = [
        (x["asset"], f"{x['rating']}_{x['unit'].lower()}") for x in found["options"] if x["added"]
    ]
    rows = (
        (percent(x["share"]), *(amount(x["added"][a][key]) for a, key in keys), number(x["npv"]))
        for x in points
    )
    return table(("Of the choice", *names, f"Value ({found['currency']})"), rows)
