"""What drc tells users when something is wrong or uncertain, and where."""

import glob
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path


@dataclass(frozen=True)
class Place:
    """A file, or a command-line option, and the line in it where there is one."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Problem:
    """One mistake in the input. `cause` and `fix` are whole sentences."""

    place: Place
    cause: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.cause} {self.fix}".rstrip()


class NoData(Problem):
    """A file is not there, or holds no values. A running site may wait for it."""


@dataclass(frozen=True)
class Notice:
    """Something valid that the user should still know about, in whole sentences."""

    text: str
    place: Place | None = None

    def __str__(self) -> str:
        return self.text if self.place is None else f"{self.place}: {self.text}"


class FallbackNotice(Notice):
    """Says what a running site does without data that a plan otherwise needs."""


class InputError(Exception):
    """The spec or its data cannot be used. `problems` lists every reason found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NoPlanError(Exception):
    """The input is valid, but there is no plan to publish. The message says why."""


def did_you_mean(word: str, known: Iterable[str], what: str = "choices") -> str:
    """The likely fix for a name that is not among the `known` ones."""
    names = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    if not names:
        return ""
    listed = ", ".join(list(names.values())[:20])
    return f"The {what} are: {listed}{', ...' if len(names) > 20 else '.'}"


def nearby(name: str, folder: Path) -> str | None:
    """The path from `folder` to a file of this name, one folder up, down or across."""
    patterns = (f"{way}{glob.escape(name)}" for way in ("", "*/", "*/specs/", "../", "../*/"))
    with suppress(OSError, ValueError):
        for pattern in patterns:
            if found := sorted(folder.glob(pattern)):
                return found[0].relative_to(folder).as_posix()
    return None
