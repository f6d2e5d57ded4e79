"""`drc commission`: checks a site's points, and the sign and scale of its batteries."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.signals import guarding_the_release
from dr_compiler.cli.terminal import say
from dr_compiler.phrases import counted, figure
from dr_compiler.problems import InputError, Problem

if TYPE_CHECKING:
    from dr_compiler.live.supervision.commissioning import PointRow
    from dr_compiler.spec import Spec


def commission(
    spec: options.SpecFile = options.DEFAULT_SPEC,
    control: Annotated[
        bool,
        typer.Option(
            "--control", help="Step each battery by a fifth of its rating, and test each charger."
        ),
    ] = False,
    overrides: options.Overrides = None,
    wait: Annotated[
        int, typer.Option(metavar="SECONDS", min=0, help="How long chargers have to connect.")
    ] = 90,
) -> None:
    """Check the links to a site's equipment.

    It reads each point and lists the chargers. With --control it tests batteries and chargers.
    """
    import asyncio

    from dr_compiler.spec import load

    loaded = load(spec, overrides or ())
    if not (loaded.links.equipment() or loaded.links.ocpp):
        fix = "Add the site's points under `links`, as docs/guides/equipment.md shows."
        raise InputError(Problem(loaded.place("links"), "this spec links no equipment.", fix))
    stop = Event()
    # In a thread of its own, no signal can cut the release short.
    with guarding_the_release(), ThreadPoolExecutor(1) as pool:
        try:
            checks = [partial(_is_in_order, loaded, stop)] * bool(loaded.links.equipment())
            checks += [partial(_chargers_in_order, loaded, stop, wait)] * bool(loaded.links.ocpp)
            results = [pool.submit(asyncio.run, x(control=control)).result() for x in checks]
            if not all(results):
                raise typer.Exit(1)
        finally:
            stop.set()


async def _is_in_order(spec: "Spec", stop: Event, *, control: bool) -> bool:
    from dr_compiler.live import drivers
    from dr_compiler.live.links import needing_libraries
    from dr_compiler.live.supervision.commissioning import Commissioning

    with needing_libraries(spec):
        connected = drivers.connect(spec)
    with closing(Commissioning(spec, connected, stop)) as site:
        is_right = _show(await site.survey())
        for device, lines in (await site.descriptions()).items():
            say(f"\nFound in '{device}':")
            for line in lines:
                say(f"  {line}")
        for label in site.batteries if control else ():
            say(f"\nStep test of '{label}':")
            for finding in await site.step_test(label):
                say(f"  {finding.text}")
                is_right &= finding.is_right
        if site.batteries and not control:
            say("Nothing was written. With --control, drc tests each battery's sign and scale.")
    return is_right


async def _chargers_in_order(spec: "Spec", stop: Event, wait: int, *, control: bool) -> bool:
    from dr_compiler.live.charging.commissioning import ChargerSurvey
    from dr_compiler.live.links import needing_libraries

    survey = ChargerSurvey(spec, stop)
    with needing_libraries(spec):
        await survey.open()
    try:
        say(f"Waiting up to {wait} s for the chargers to connect.")
        rows = await survey.run(wait, control=control)
    finally:
        await survey.close()
    table = [("Charger", "OCPP", "Connectors", "Clock", "Profile", "")]
    _tabulate([*table, *((*row[:-1], "FAULT" * bool(row.faults)) for row in rows)], "<<><<<")
    faulty = sum(bool(row.faults) for row in rows)
    say(f"\n{counted(len(rows), 'charger')}, {faulty or 'none'} at fault.")
    for fault in (*(x for row in rows for x in row.faults), *survey.strangers()):
        say(f"  {fault}")
    if not control:
        say("No profile was sent. With --control, drc tests one on each connector.")
    return not faulty


def _tabulate(table: Sequence[Sequence[str]], alignment: str) -> None:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        say("  ".join(map("{:{}{}}".format, cells, alignment, widths)).rstrip())


def _show(rows: Sequence["PointRow"]) -> bool:
    table = [("Use", "Point", "Value", "Unit", "Age", "")]
    table += [
        (
            f"{row.point.use.subject}{' (written)' * row.point.use.is_written}",
            row.point.name,
            "none" if row.value is None else figure(row.value),
            row.point.spec.unit,
            "" if row.age is None else f"{row.age:.1f} s",
            "FAULT" if row.fault else "",
        )
        for row in rows
    ]
    _tabulate(table, "<<><><")
    faults = [row.fault for row in rows if row.fault]
    say(f"\n{counted(len(rows), 'point')}, {len(faults) or 'none'} at fault.")
    for fault in dict.fromkeys(faults):
        say(f"  {fault}")
    return not faults
