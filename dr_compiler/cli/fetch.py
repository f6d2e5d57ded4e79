"""`drc fetch`: extends the series that have a source."""

import time
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.terminal import notices, progress, say
from dr_compiler.problems import InputError, Notice, Place, Problem

if TYPE_CHECKING:
    from dr_compiler.data.feeds.fetching import Fetched

_FAILED = 1
_ATTEMPTS = 3
_TERMS = (
    "Weather data by Open-Meteo.com, under CC BY 4.0. Without a `token_file` its servers are for "
    "non-commercial use alone."
)


def fetch(
    spec: options.SpecFile = options.DEFAULT_SPEC,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DAY", help="Also fetch what is missing from this day on."),
    ] = None,
    overrides: options.Overrides = None,
) -> None:
    """Download prices, weather and other series that have a source."""
    if not all(map(find_spec, ("aiohttp", "filelock"))):
        fix = "Install them with: pip install 'dr-compiler[live]'"
        cause = "feeds need libraries that are not installed."
        raise InputError(Problem(Place("drc fetch"), cause, fix))
    from dr_compiler.data.feeds import fetching
    from dr_compiler.data.feeds.series import FedSeries
    from dr_compiler.spec import load

    since, loaded, failed = options.period(first, None)[0], load(spec, overrides or ()), False
    if since and since.year < 2000:
        raise InputError(Problem(Place("--from"), "feeds go back to the year 2000 at most."))
    if not loaded.sources:
        say("No series has a `source`, so there is nothing to fetch.")
    for name in loaded.sources:
        with progress() as tell:
            tell(f"Fetching {name}")
            series = FedSeries(loaded, name)
            done = fetching.fetch(
                series, _now, since=since, planned=loaded.horizon.day, attempts=_ATTEMPTS
            )
        _tell_of(done)
        failed = failed or done.failure is not None
    if any(x.feed == "open_meteo" and not (x.token_file or x.url) for x in loaded.sources.values()):
        notices([Notice(_TERMS)])
    if failed:
        raise typer.Exit(_FAILED)


def _now() -> int:
    return int(time.time())


def _tell_of(done: "Fetched") -> None:
    from dr_compiler.data.times.zones import show
    from dr_compiler.phrases import counted

    series, setting = done.series, done.series.setting
    if done.until is not None:
        rows = f"{counted(done.changed, 'row')} new or revised" if done.changed else "nothing new"
        reach = f"{series.ledger_path} reaches {show(done.until, setting.zone)}"
        say(f"{series.name}: {rows} from {series.publisher}. {reach}.")
    elif done.failure is None:
        say(
            f"{series.name}: nothing kept, since {series.publisher} has only days that have closed."
        )
    if done.failure is not None:
        text = f"the feed of '{series.name}' from {series.publisher} failed. {done.failure}"
        say(f"{setting.at('source')}: {text}", aside=True)
