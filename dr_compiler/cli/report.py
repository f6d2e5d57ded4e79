"""`drc report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.output import say_where
from dr_compiler.problems import InputError, Place, Problem

if TYPE_CHECKING:
    from dr_compiler.report.pages import Pages


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Write reports anew from stored results, with no solve."""
    from dr_compiler.report.outdated import PAGES, restore_marks
    from dr_compiler.report.pages import Pages
    from dr_compiler.results.folder import own_files, publishing

    stored = {"results": "results.nc", "study": "study.json", "backtest": "backtest.json"}
    stored |= {"bill": "bill.json", "size": "size.json"}
    groups = [group for group, name in stored.items() if (folder / name).is_file()]
    if not groups:
        fix = "Name the folder that drc solve, study, backtest, bill or size wrote: build/campus."
        raise InputError(Problem(Place(str(folder)), "there are no results here.", fix))
    for group in groups:
        with_html = html or f"{PAGES[group]}.html" in own_files(folder)
        pages = Pages(templates, html=with_html)
        with publishing(folder, group, keep=True) as stage:
            _write(group, folder, stage, pages)
        restore_marks(folder, group)
        say_where(folder, PAGES[group], with_html)


def _write(group: str, folder: Path, stage: Path, pages: "Pages") -> None:
    if group == "results":
        from dr_compiler.report.plan import write_report
        from dr_compiler.results.files import open_results

        write_report(open_results(folder), stage, pages)
    elif group == "study":
        from dr_compiler.report.study import write_study_report
        from dr_compiler.studies.study.files import open_study

        write_study_report(open_study(folder), folder, stage, pages)
    elif group == "bill":
        from dr_compiler.report.bill import write_bill_report
        from dr_compiler.studies.bill.files import open_bill

        write_bill_report(*open_bill(folder), stage, pages)
    elif group == "size":
        from dr_compiler.report.size import write_size_report
        from dr_compiler.studies.size.files import open_size

        write_size_report(open_size(folder), stage, pages)
    else:
        from dr_compiler.report.backtest import write_backtest_report
        from dr_compiler.studies.backtest.files import open_backtest

        write_backtest_report(open_backtest(folder), stage, pages)
