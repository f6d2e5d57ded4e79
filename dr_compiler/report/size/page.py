"""The page of `drc size`, with its tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dr_compiler.report.bill.tables import paid_parts, part_name
from dr_compiler.report.charts import size as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.pages import Pages
from dr_compiler.report.size import nominations, verified
from dr_compiler.report.size.findings import findings
from dr_compiler.report.text import Markdown, amount, money, number, percent, table
from dr_compiler.site.stream import tallies_in
from dr_compiler.studies.size.appraisal import Appraisal

_LIMITS = {"given": "given", "max": "at `max`", "min": "at `min`", None: "chosen"}


def write_size_report(found: Appraisal, folder: Path, pages: Pages) -> None:
    album = Album(folder)
    advice, studies = list(nominations.findings(found)), list(nominations.sections(album, found))
    if "options" not in found:
        title = f"{found['name']}: what to nominate, from {found['from']} to {found['to']}"
        values = {"size": found, "findings": advice, "nominations": studies}
        pages.write(folder, "size", title, "nominate", **values)
        return
    buys = any(option["added"] for option in found["options"])
    if buys:
        charts.draw_cash_flow(album, found)
    if found["value_by_size"]:
        charts.draw_value(album, found)
    if tried := verified.has_trials(found):
        verified.draw_trials(album, found)
    pages.write(
        folder,
        "size",
        f"{found['name']}: what to buy",
        size=found,
        buys=buys,
        findings=[*findings(found), *advice],
        nominations=studies,
        operated=list(verified.findings(found)) if found.get("verified") else [],
        figures=album.paths,
        tables={
            "options": _options(found),
            "trials": verified.trials_table(found) if tried else "",
            "cash_flow": _cash_flow(found),
            "bills": _bills(found, buys),
            "values": _values(found),
        },
    )


def _options(found: Appraisal) -> Markdown:
    rows = [
        (
            *(x["asset"], f"{part_name(x['rating'])} ({x['unit']})"),
            *(number(size, 1) for size in (x["existing"], x["added"], x["existing"] + x["added"])),
            *(money(x["price"]), number(x["cost"]), Markdown(_LIMITS[x["limit"]])),
        )
        for x in found["options"]
    ]
    header = ("Asset", "Rating", "There", "Added", "Whole", "Unit price")
    return table((*header, f"Cost ({found['currency']})", "Size"), rows)


def _cash_flow(found: Appraisal) -> Markdown:
    years = found["cash_flow"]
    shown = [key for key in years[0] if key != "year" and any(round(row[key]) for row in years)]
    rows = [(str(row["year"]), *(number(row[key]) for key in shown)) for row in years]
    sums = ("" if key == "cumulative" else number(sum(row[key] for row in years)) for key in shown)
    return table(("Year", *map(part_name, shown)), [*rows, ("All", *sums)])


def _bills(found: Appraisal, buys: bool) -> Markdown:
    usual, before, after = found["business_as_usual"], found["before"], found["first_year"]
    bills = {"Business as usual": usual} if usual else {}
    bills |= {"Before, at its best" if usual else "Before": before} | (
        {"After": after} if buys else {}
    )
    titles = {part: part_name(part) for part in paid_parts(*bills.values())}
    titles |= {"total": f"Total ({found['currency']})", "import_kwh": "Import (kWh)"}
    titles |= {"export_kwh": "Export (kWh)"} if after["export_kwh"] >= 0.5 else {}
    titles |= {"peak_kw": "Peak (kW)"}
    titles |= {key: f"{x.title} ({x.unit})" for key, x in tallies_in(after).items()}

    def rows() -> Iterator[Sequence[str]]:
        for key, title in titles.items():
            change = number(round(after.get(key, 0)) - round(before.get(key, 0)), signed=True)
            yield title, *(number(x.get(key, 0)) for x in bills.values()), *[change] * buys

    return table(("A year", *bills, *["Change"] * buys), rows())


def _values(found: Appraisal) -> Markdown:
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
