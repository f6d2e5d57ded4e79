"""`drc init`: a starter site to edit."""

import json
import os
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dr_compiler.cli.terminal import notices, say
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write

_CHARGERS = 6
"""As many as the starter spec has, so that every session finds one."""
_ELSEWHERE = "Name a new folder, as in `drc init my-site`."

_AFTER_PLANNING = """  drc solve

Then read build/campus/report.md, and make the site your own:

  specs/campus.yaml   the day, the data, the prices and comfort
  specs/buildings/    one file for each building"""
_AFTER_SIZING = """  pip install 'dr-compiler[solar]'   # unless you have it, for the tilted panels
  drc bill            # what a year costs today
  drc size            # what to buy
  drc size --verify   # what that is worth without foresight. It takes a while.

Then read build/campus/size.md, and make the site your own:

  specs/campus.yaml   the meter, the rate, the terms of finance and the options"""
_AFTER_LIVE = """  pip install 'dr-compiler[live]'   # unless you have it
  # Edit specs/campus.yaml: what is marked REPLACE, your equipment and its links.
{token}  drc fetch             # asks the feeds for the first time
  drc check             # says what is still missing
  drc serve             # monitors the site, and prints the address of its page

Once the equipment is linked, and you have watched drc for some days:

  drc commission        # reads each point once
  drc serve --control"""
_TOKEN = "  # Save your token of the ENTSO-E Transparency Platform as specs/entsoe.token.\n"


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"With --live: {help}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the site.")],
    size: Annotated[
        bool, typer.Option("--size", help="Start from a meter, a rate and two things to buy.")
    ] = False,
    live: Annotated[
        bool, typer.Option("--live", help="Start a real site, with feeds in place of data.")
    ] = False,
    location: Annotated[str | None, _option("LAT,LON", "where the site is, in degrees.")] = None,
    timezone: Annotated[str | None, _option("NAME", "such as Europe/Brussels.")] = None,
    tariff: Annotated[
        str | None, _option("PRICE|FILE", "a price such as '0.18 USD/kWh', or a rate record.")
    ] = None,
    market: Annotated[str | None, _option("ZONE", "an ENTSO-E bidding zone, such as BE.")] = None,
    currency: Annotated[
        str | None, _option("CODE", "by default the price's, EUR for a market, or else USD.")
    ] = None,
) -> None:
    """Write a starter site. Without --live its data are synthetic. It overwrites nothing."""
    given = {"location": location, "timezone": timezone, "currency": currency}
    given |= {"tariff": tariff, "market": market}
    if live and size:
        raise InputError(Problem(Place("--live"), "this cannot go with --size.", "Choose one."))
    if live:
        from dr_compiler.cli.live_starter import LiveStarter

        starter = LiveStarter(folder.resolve().name, **given)
        _put(folder, starter.files)
        steps = _AFTER_LIVE.format(token=_TOKEN if market else "")
        say(f"Wrote a site with its feeds in {folder / 'specs'}. Next:\n\n{_enter(folder)}{steps}")
        notices(starter.doubts())
    elif stray := [f"--{name}" for name, value in given.items() if value is not None]:
        raise InputError(Problem(Place(stray[0]), "this is only for a live site.", "Add --live."))
    else:
        write_starter(folder, sizing=size)
        say(_next_steps(folder, _AFTER_SIZING if size else _AFTER_PLANNING))


def write_starter(folder: Path, *, sizing: bool = False) -> None:
    _put(folder, lambda: _files(sizing))


def _put(folder: Path, make: Callable[[], dict[Path, bytes]]) -> None:
    """The files that are made, and the schema."""
    from dr_compiler.spec.schema import json_schema

    try:
        files = make()
        files[Path("specs/drc.schema.json")] = f"{json.dumps(json_schema(), indent=2)}\n".encode()
        _refuse_clashes(folder, files := dict(sorted(files.items())))
        _write(folder, files)
    except OSError as error:
        raise cannot_write(error, error.filename or folder, _ELSEWHERE) from None


def _files(sizing: bool) -> dict[Path, bytes]:
    from dr_compiler.data import synthetic, synthetic_year
    from dr_compiler.report.resources import TEMPLATES

    starter = TEMPLATES / ("sizing_starter" if sizing else "starter")
    files = {path.relative_to(starter): path.read_bytes() for path in starter.rglob("*.yaml")}
    if sizing:
        return files | {
            Path("specs/data", n): x.encode() for n, x in synthetic_year.files().items()
        }
    with tempfile.TemporaryDirectory() as scratch:
        synthetic.write(Path(scratch), _CHARGERS)
        return files | {Path("specs/data", p.name): p.read_bytes() for p in Path(scratch).iterdir()}


def _refuse_clashes(folder: Path, files: dict[Path, bytes]) -> None:
    paths = [folder / name for name in files]
    parents = dict.fromkeys(parent for path in paths for parent in path.parents)
    taken = [path for path in [*parents, *paths] if os.path.lexists(path)]
    if clashes := [path for path in taken if path not in parents or not path.is_dir()]:
        others = f", as do {len(clashes) - 1} more of the starter's files" * (len(clashes) > 1)
        cause = f"this file exists already{others}, so nothing was written."
        raise InputError(Problem(Place(str(clashes[0])), cause, _ELSEWHERE))


def _write(folder: Path, files: dict[Path, bytes]) -> None:
    """Writes all files or none, so that a second try meets no clash."""
    written: list[Path] = []
    try:
        for name, content in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except BaseException:
        for path in written:
            path.unlink()
        raise


def _enter(folder: Path) -> str:
    target = str(folder)
    if target.startswith("-"):
        target = f".{os.sep}{target}"
    quoted = f'"{target}"' if os.name == "nt" else shlex.quote(target)
    return "" if folder.resolve() == Path.cwd().resolve() else f"  cd {quoted}\n"


def _next_steps(folder: Path, steps: str) -> str:
    return (
        f"Wrote a starter site, on synthetic data, in {folder / 'specs'}. Next:\n\n"
        f"{_enter(folder)}{steps}\n"
        "  specs/data/         synthetic files, to replace with your measurements"
    )
