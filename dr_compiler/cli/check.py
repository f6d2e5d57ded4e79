"""`drc check` and `drc schema`, which need no solver."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli.options import DEFAULT_SPEC, Overrides, SpecFile
from dr_compiler.cli.terminal import notices, say
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write, replacing

if TYPE_CHECKING:
    from dr_compiler.spec import Spec


def check(spec: SpecFile = DEFAULT_SPEC, overrides: Overrides = None) -> None:
    """Validate a spec and its data."""
    from dr_compiler.live.balance import counted_twice
    from dr_compiler.phrases import counted
    from dr_compiler.site import build_site
    from dr_compiler.site.period import site_to_check
    from dr_compiler.spec import load

    loaded = load(spec, overrides or ())
    notices(counted_twice(loaded))
    planned = loaded.horizon.day or (loaded.scenarios and loaded.scenarios.probabilities)
    try:
        site = build_site(loaded, reduce=False) if planned else site_to_check(loaded)
    except InputError:
        if not (planned and loaded.sources):
            raise
        _check_before_its_data(spec, loaded)
        return
    notices(site.notices)
    counts = {
        "building": len(site.spec.buildings),
        "asset": len(site.members),
        "step": site.timeline.reported,
        "notice": len(site.notices),
    }
    say(f"{spec} is valid: {', '.join(counted(count, noun) for noun, count in counts.items())}.")
    if not planned:
        days = site.timeline.dates
        say(f"It has no `horizon.day`, so it was checked from {days[0]} to {days[-1]}.")


def _check_before_its_data(path: Path, spec: "Spec") -> None:
    """A spec with feeds is written first, and its files come later."""
    from dr_compiler import data
    from dr_compiler.control.mpc.outlook import DISPATCH_SCENARIOS, outlook_site
    from dr_compiler.live.missing import named, what_is_missing
    from dr_compiler.site.first_days import GoodFor, Shortage, on_what_there_is, shortages
    from dr_compiler.site.uses import from_files
    from dr_compiler.spec.checks import series_in_use

    names = from_files(spec, series_in_use(spec))
    records = data.read(spec, names, awaited=names)
    site, _ = on_what_there_is(spec, records, partial(outlook_site, scenarios=DISPATCH_SCENARIOS))
    lacking = {x.series: None for x in shortages(site) if x.good_for is GoodFor.NOTHING}
    if not lacking:
        notices([x for x in site.notices if not isinstance(x, Shortage)])
    say(f"{path} is valid, but has too few data yet for `drc solve`.")
    for text in what_is_missing(site, records):
        say(f"- {text}")
    waits = f"will wait for {named([*lacking])}" if lacking else "can run on what there is"
    say(f"`drc serve` {waits}.")


def schema(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it here, not to standard output.")
    ] = None,
) -> None:
    """Write the spec's JSON Schema, for editors."""
    from dr_compiler.spec.schema import json_schema

    text = json.dumps(json_schema(), indent=2)
    if out is None:
        say(text)
        return
    try:
        if out.exists() and b'"$schema"' not in out.read_bytes()[:200]:
            cause = "this file exists and is no JSON Schema, so drc will not replace it."
            raise InputError(Problem(Place(str(out)), cause, "Name another file."))
        with replacing(out) as draft:
            draft.write_text(f"{text}\n", encoding="utf-8")
    except OSError as error:
        raise cannot_write(error, out, "Name another file.") from error
