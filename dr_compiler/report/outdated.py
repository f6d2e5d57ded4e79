"""Marks results that no longer belong to the spec, and keeps them."""

from pathlib import Path

from dr_compiler.results.folder import own_files, publishing, stored_fingerprint, withdraw
from dr_compiler.writing import cannot_write, replacing

PAGES = {
    "results": "report",
    "study": "study",
    "backtest": "backtest",
    "bill": "bill",
    "size": "size",
}
"""The report of each group of files."""

_WARNING = (
    "These results are from an earlier version of the spec, its data or drc. "
    "Do not act on them before the command that wrote them has run again."
)
_BANNERS = {
    "md": ("", f"> **Out of date.** {_WARNING}\n\n"),
    "html": ("<body>", f'<p style="background:#fde2e0;padding:1em">Out of date. {_WARNING}</p>'),
}


def mark_if_outdated(folder: Path, group: str, fingerprint: str | None) -> bool:
    """True if the group's files are from other input. None stands for input that was refused."""
    stored = stored_fingerprint(folder, group)
    if stored is None:
        return False
    if stored == fingerprint:
        withdraw(folder, f"outdated {group}")
    else:
        with publishing(folder, f"outdated {group}") as stage:
            (stage / _marker(group)).write_text(f"{_WARNING}\n", encoding="utf-8")
    restore_marks(folder, group)
    return stored != fingerprint


def restore_marks(folder: Path, group: str) -> None:
    """Gives the group's reports a banner if it is marked as out of date, and none otherwise."""
    own = own_files(folder)
    for suffix, (after, banner) in _BANNERS.items():
        if (name := f"{PAGES[group]}.{suffix}") in own:
            try:
                _set_banner(folder / name, after, banner, shown=_marker(group) in own)
            except OSError as error:
                fix = "Close the file if another program has it open."
                raise cannot_write(error, folder / name, fix) from error


def _marker(group: str) -> str:
    return f"OUTDATED-{group}.md"


def _set_banner(path: Path, after: str, banner: str, *, shown: bool) -> None:
    if not path.is_file():
        return
    content, plain, marked = path.read_bytes(), after.encode(), (after + banner).encode()
    if shown != (marked in content):
        with replacing(path) as draft:
            draft.write_bytes(content.replace(*((plain, marked) if shown else (marked, plain)), 1))
