"""An output folder, in which drc replaces its own files and touches no others.

`.drc.json` lists the files that drc wrote, in groups such as "model" and "results", each with the
fingerprint of the input that it came from.
"""

import hashlib
import json
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write, draft_name, replacing

if TYPE_CHECKING:
    from dr_compiler.site.site import Site
    from dr_compiler.spec import Spec

_MANIFEST = ".drc.json"
_VERSION = 1
_ELSEWHERE = "Name another folder with --out."

Groups = dict[str, dict[str, Any]]


def fingerprint(site: "Site", *settings: object) -> str:
    return fingerprint_of(site.spec, site.provenance.digest, *settings)


def fingerprint_of(spec: "Spec", data: str, *settings: object) -> str:
    """Changes with the spec, the digest of its data as read, the settings and drc itself."""
    inputs = repr((spec.fingerprint, data, settings))
    return hashlib.sha256(inputs.encode() + _program()).hexdigest()


def stored_fingerprint(folder: Path, group: str) -> str | None:
    return _read(folder).get(group, {}).get("fingerprint")


def is_outdated(folder: Path, group: str) -> bool:
    return f"outdated {group}" in _read(folder)


def own_files(folder: Path) -> set[str]:
    return {name for group in _read(folder).values() for name in group["files"]}


def check_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Fails before the work, where `publishing` these files would fail after it."""
    with _as_input_error(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    own, cause = own_files(folder), "drc did not write this file, and will not replace it."
    taken = [folder / name for name in names if name not in own]
    if taken := [path for path in taken if path.exists() or path.is_symlink()]:
        fix = "Move it, or name another folder with --out."
        raise InputError(*(Problem(Place(str(path)), cause, fix) for path in taken))


@contextmanager
def publishing(
    folder: Path, group: str, fingerprint: str | None = None, *, keep: bool = False
) -> Iterator[Path]:
    """Gives an empty folder to write in. If the block succeeds, its files replace the group's.

    With `keep`, the group's other files stay. With no `fingerprint`, the stored one stays.
    """
    check_writable(folder)
    with _as_input_error(folder), _staging(folder) as stage:
        yield stage
        names = [path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file()]
        check_writable(folder, names)
        with _uninterrupted():
            _replace(folder, stage, sorted(names), group, fingerprint, keep)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    # Files that are moved out of a private folder may keep its permissions, as on Windows.
    stage = folder / draft_name()
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def withdraw(folder: Path, group: str) -> None:
    """Deletes a group's files."""
    if group in (groups := _read(folder)):
        with _as_input_error(folder):
            _delete(folder, groups.pop(group)["files"])
            _write(folder, groups)


def withdraw_all(folder: Path) -> None:
    """Deletes all that drc wrote in a folder, and the folder if nothing else is in it."""
    if groups := _read(folder):
        with _as_input_error(folder):
            _delete(folder, [*(name for g in groups.values() for name in g["files"]), _MANIFEST])
        with suppress(OSError):
            folder.rmdir()


def _replace(
    folder: Path, stage: Path, names: list[str], group: str, fingerprint: str | None, keep: bool
) -> None:
    groups = _read(folder)
    before = groups.get(group, {"files": []})
    for other in groups.values():
        other["files"] = [name for name in other["files"] if name not in names]
    # Listed before they arrive, so that a power cut leaves no file that drc would not know.
    _write(folder, groups | {group: {"files": before["files"] + names}})
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(folder / name)
    _delete(folder, [] if keep else before["files"])
    files = sorted(names + before["files"] * keep)
    after = {"fingerprint": fingerprint or before.get("fingerprint"), "files": files}
    _write(folder, groups | {group: after})


def _delete(folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):
                (folder / parent).rmdir()


def _read(folder: Path) -> Groups:
    """A damaged list counts as empty, so that drc then deletes and replaces nothing."""
    try:
        groups = json.loads((folder / _MANIFEST).read_bytes())["groups"]
        return {
            name: {**group, "files": [file for file in group["files"] if _inside(file)]}
            for name, group in groups.items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in PurePosixPath(name.replace("\\", "/")).parts


def _write(folder: Path, groups: Groups) -> None:
    with replacing(folder / _MANIFEST) as draft:
        draft.write_text(json.dumps({"version": _VERSION, "groups": groups}, indent=1), "utf-8")


@cache
def _program() -> bytes:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


@contextmanager
def _as_input_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Close the file if another program has it open." if error.filename2 else _ELSEWHERE
        raise cannot_write(error, error.filename2 or folder, fix) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
