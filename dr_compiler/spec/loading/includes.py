"""Reads a spec file and the files that it includes into one tree."""

import glob
import os
from pathlib import Path

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec import limits
from dr_compiler.spec.loading.parser import parse_file
from dr_compiler.spec.loading.spelling import respell
from dr_compiler.spec.loading.tree import KeyPath, Node

_MAY_REPEAT = (("version",), ("timezone",), ("currency",))


def read(path: Path, problems: list[Problem]) -> tuple[Node, tuple[Path, ...]]:
    """The joined tree, and the files that it came from."""
    reader = _IncludeReader(problems)
    return reader.read(path, Place(str(path)), ()), tuple(reader.files.values())


def path_in(node: Node) -> Path:
    """The path that a value names, seen from the file that holds it."""
    text = (node.text or "").replace("\\", "/")
    return node.folder / (os.path.expanduser(text) if text.startswith("~/") else text)  # noqa: PTH111


def _identity(path: Path) -> str:
    return str(path) if "\0" in str(path) else os.path.realpath(path)


class _IncludeReader:
    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.files: dict[str, Path] = {}
        self.values = 0

    def read(self, path: Path, asked_at: Place, chain: tuple[Path, ...]) -> Node:
        tree = self._parse(path, asked_at, included=bool(chain))
        tree = respell(tree, ("include", "presets", "buildings", "assets"), self.problems)
        include = tree.get("include")
        tree, chain = tree.without("include"), (*chain, path)
        failures: list[Problem] = []
        for entry in self._entries(include):
            try:
                for file in self._matches(entry, chain):
                    if _identity(file) not in self.files:
                        tree = self._join(tree, self.read(file, entry.place, chain), ())
            except InputError as error:
                failures += error.problems
        if failures:
            raise InputError(*failures)
        return tree

    def _parse(self, path: Path, asked_at: Place, included: bool) -> Node:
        self.files[_identity(path)] = path
        if self.values > limits.VALUES:
            cause = f"The included files are over the expansion limit of {limits.VALUES:,} values."
            raise InputError(Problem(asked_at, cause, "Move long series to data files."))
        tree = parse_file(path, asked_at, self.problems)
        self.values += tree.size
        if tree.value is None and included:
            return tree.holding({})
        if not tree.is_mapping:
            cause = "The file is empty." if tree.value is None else "The file is not a spec."
            fix = "A spec holds keys such as `version: 1`. `drc init DIR` writes one to start from."
            raise InputError(Problem(tree.place, cause, fix))
        return tree

    def _entries(self, include: Node | None) -> list[Node]:
        if include is None or include.is_null:
            return []
        entries = include.value if isinstance(include.value, list) else [include]
        if not all(entry.text for entry in entries):
            fix = "Write `include: [prices.yaml, buildings/*.yaml]`."
            raise InputError(
                Problem(include.place, "`include` takes a path or a list of them.", fix)
            )
        return entries

    def _matches(self, entry: Node, chain: tuple[Path, ...]) -> list[Path]:
        if len(chain) > limits.INCLUDE_DEPTH:
            cause = f"This is over the include depth limit of {limits.INCLUDE_DEPTH} files."
            raise InputError(Problem(entry.place, cause, "Include the files from the main spec."))
        path, pattern = path_in(entry), str(entry.text).replace("\\", "/")
        if os.path.exists(path) or "\0" in pattern or not set(pattern) & set("*?["):  # noqa: PTH110
            if _identity(path) in map(_identity, chain):
                cause = f"The includes form a cycle: {' → '.join(map(str, (*chain, path)))}."
                raise InputError(Problem(entry.place, cause, "Remove one of them."))
            return [path]
        found = glob.glob(pattern, root_dir=entry.folder, recursive=True)  # noqa: PTH207
        files = [file for name in sorted(found) if (file := entry.folder / name).is_file()]
        if not files:
            fix = "The pattern is relative to the file that holds it."
            raise InputError(Problem(entry.place, f"No file matches '{path}'.", fix))
        return files

    def _join(self, first: Node, second: Node, keys: KeyPath) -> Node:
        """Files add to one another. None overrides another, so their order means nothing."""
        if first.is_mapping and second.is_mapping and not first.is_curve:
            if not (_is_item(first) and _is_item(second)):
                joined = dict(first.entries)
                for key, new in second.entries.items():
                    joined[key] = (
                        self._join(joined[key], new, (*keys, key)) if key in joined else new
                    )
                return first.holding(joined)
        elif len(keys) == 1 and (first.is_null or second.is_null):
            return second if first.is_null else first
        if keys not in _MAY_REPEAT or first.value != second.value:
            cause = f"`{'.'.join(map(str, keys))}` is given twice, first at {first.place}."
            self.problems.append(Problem(second.place, cause, "Rename or remove one."))
        return first


def _is_item(node: Node) -> bool:
    """Whether it declares an asset or a building, and does not just add to one."""
    return "type" in node.entries or "like" in node.entries
