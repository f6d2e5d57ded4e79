"""The page of `drc size`."""

from pathlib import Path

from dr_compiler.report.charts import size as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.pages import Pages
from dr_compiler.report.size import nominations, tables, verified
from dr_compiler.report.size.findings import findings
from dr_compiler.studies.size.appraisal import Appraisal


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
            "saving": tables.saving(found).table() if buys else "",
            "options": tables.options(found),
            "trials": verified.trials_table(found) if tried else "",
            "cash_flow": tables.cash_flow(found),
            "bills": tables.bills(found, buys),
            "values": tables.values(found),
        },
    )
