"""What the commands that write a folder of results have in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dr_compiler.cli.terminal import say
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.writing import cannot_write, replacing


@contextmanager
def marking_outdated(folder: Path, group: str) -> Iterator[Callable[[str], str]]:
    """However the block ends, no older result looks current. Call it with the new fingerprint."""
    from dr_compiler.report.outdated import mark_if_outdated

    current = None

    def announce(fingerprint: str) -> str:
        nonlocal current
        current = fingerprint
        # Also now, in case the process is killed.
        mark_if_outdated(folder, group, current)
        return fingerprint

    try:
        yield announce
    finally:
        with suppress(InputError, OSError):
            if mark_if_outdated(folder, group, current):
                say(f"The earlier results in {folder} are kept, marked as out of date.", aside=True)


@contextmanager
def resumable() -> Iterator[None]:
    from dr_compiler.control.mpc.solving import Aborted

    try:
        yield
    except KeyboardInterrupt:
        raise NoPlanError("Interrupted. The same command goes on from here.") from None
    except Aborted as error:
        raise NoPlanError(f"{error} The same command goes on from here.") from None


@contextmanager
def writing(path: Path, flag: str) -> Iterator[Path]:
    """Gives a draft that becomes the one file which `flag` names."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise cannot_write(error, path, f"Name another with {flag}.") from None


def say_where(folder: Path, page: str, html: bool) -> None:
    say(f"Report: {folder / page}.md" + f" and {folder / page}.html" * html)
