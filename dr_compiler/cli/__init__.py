"""The `drc` command. Each command imports what it needs when it runs, so that help is quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from dr_compiler.cli import (
    backtest,
    bill,
    check,
    commission,
    dispatch,
    emulate,
    fetch,
    fit,
    init,
    inspect,
    plan,
    report,
    serve,
    size,
    study,
)
from dr_compiler.cli.signals import end_as_on_ctrl_c
from dr_compiler.cli.terminal import prepare_streams, say
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.version import __version__

_NO_PLAN, _BAD_INPUT = 1, 2

_COMMANDS = (
    init.init,
    inspect.inspect,
    check.check,
    plan.solve,
    study.study,
    backtest.backtest,
    bill.bill,
    size.size,
    fetch.fetch,
    commission.commission,
    serve.serve,
    dispatch.dispatch,
    fit.fit,
    emulate.emulate,
    plan.compile,
    report.report,
    check.schema,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in _COMMANDS:
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"drc {__version__}")
        raise typer.Exit


@app.callback()
def _drc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan a campus's energy, decide what to buy, and run the site, from a YAML spec.

    \b
    To plan a day:          drc init my-site
    To decide what to buy:  drc init --size my-site
    To see a site run:      drc serve --demo
    """


def main(arguments: list[str] | None = None) -> None:
    # Searching the libraries' objects for cycles, as they load and at exit, takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    prepare_streams()
    end_as_on_ctrl_c()
    try:
        app(arguments, prog_name="drc")
    except InputError as error:
        say(error, aside=True)
        sys.exit(_BAD_INPUT)
    except NoPlanError as error:
        say(f"No plan. {error}", aside=True)
        sys.exit(_NO_PLAN)
    except MemoryError:
        say("No plan. The memory ran out: use fewer scenarios or a longer step.", aside=True)
        sys.exit(_NO_PLAN)
