"""`drc serve`: the service that runs a site day after day."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import init, options
from dr_compiler.cli.signals import guarding_the_release
from dr_compiler.cli.terminal import notices, say
from dr_compiler.problems import InputError, Notice, Place, Problem

if TYPE_CHECKING:
    from dr_compiler.live.demo import Demo

_LIBRARIES = ("fastapi", "filelock", "prometheus_client", "uvicorn")
_DEMO_LIBRARIES = ("ocpp", "pymodbus", "sunspec2")
_DEMO = "This is the starter site, simulated on synthetic data."


def serve(
    spec: Annotated[
        Path | None, typer.Argument(metavar="SPEC", help="The spec. By default specs/campus.yaml.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any that is free.")
    ] = 8470,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Holds the bearer token. By default drc makes one."),
    ] = None,
    control: Annotated[
        bool, typer.Option("--control", help="Write to equipment. Without it, drc only monitors.")
    ] = False,
    demo: Annotated[
        bool, typer.Option("--demo", help="Run the starter site, simulated, on a fast clock.")
    ] = False,
    out: options.Out = None,
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
) -> None:
    """Run the site day after day, with HTTP and an operator's page."""
    options.solver_settings(jobs=jobs)
    _refuse_mistakes(demo, has_site=bool(spec or out))
    from dr_compiler.live.service import Service
    from dr_compiler.live.status import standing_of
    from dr_compiler.live.web import access, server

    with suppress(KeyboardInterrupt), guarding_the_release(), ExitStack() as stack:
        _log_to_terminal(stack)
        token = None if token_file is None else access.read_token(token_file)
        listener = stack.enter_context(server.listen(host, port))
        if demo:
            out = Path(stack.enter_context(TemporaryDirectory(prefix="drc-demo-")))
            loop, standing = _open_demo(out, overrides or (), stack)
            service, run = loop.service, loop.run
        else:
            spec = spec or options.DEFAULT_SPEC
            out = options.out_folder(spec, out)
            service = Service(spec, out, control=control, jobs=jobs, overrides=overrides or ())
            run, standing = stack.enter_context(service).run, str(standing_of(service))
        token_file = token_file or out / access.TOKEN_FILE
        shown, token = demo and token is None, token or access.own_token(token_file)
        stack.enter_context(server.serving(service, listener, token))
        say(f"Page: {server.address(listener)}/{f'#token={token}' if shown else ''}")
        say(f"Token file: {token_file}")
        say(f"State file: {service.store.path}")
        say(f"{standing} Ctrl-C stops it.")
        if not demo and (day := service.spec.horizon.day) and day < service.today():
            text = f"The service runs today, {service.today()}, whatever `horizon.day` says."
            notices([Notice(text, service.spec.place("horizon", "day"))])
        run()


def _open_demo(folder: Path, overrides: Sequence[str], stack: ExitStack) -> tuple["Demo", str]:
    """Also gives what to say of it. Overrides may describe equipment that the devices are not."""
    from dr_compiler.live.demo import Demo
    from dr_compiler.live.linked_demo import LinkedDemo

    init.write_starter(folder)
    spec = folder / options.DEFAULT_SPEC
    if overrides:
        stack.enter_context((plain := Demo(spec, folder, overrides=overrides)).service)
        return plain, f"{_DEMO} With --set it has no linked devices."
    linked = LinkedDemo(spec, folder, stack)
    return linked, f"{_DEMO} Its battery speaks Modbus TCP, and a van's charger OCPP."


def _refuse_mistakes(demo: bool, *, has_site: bool) -> None:
    if not all(map(find_spec, _LIBRARIES + _DEMO_LIBRARIES * demo)):
        cause = "the service needs libraries that are not installed."
        fix = "Install them with: pip install 'dr-compiler[live]'"
        raise InputError(Problem(Place("drc serve"), cause, fix))
    if demo and has_site:
        cause = "the demo runs a site of its own, and keeps nothing."
        raise InputError(Problem(Place("--demo"), cause, "Leave out SPEC and --out."))


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record), aside=True)


def _log_to_terminal(stack: ExitStack) -> None:
    """Also the warnings of libraries, which have no handler of their own."""
    from dr_compiler.live.attention import log, on_one_line

    handler, last_resort = _Terminal(), _Terminal(logging.WARNING)
    for each in (handler, last_resort):
        each.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    last_resort.addFilter(on_one_line)
    stack.callback(setattr, logging, "lastResort", logging.lastResort)
    logging.lastResort = last_resort
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    log.propagate = False
    stack.callback(log.removeHandler, handler)
    stack.callback(setattr, log, "propagate", True)
