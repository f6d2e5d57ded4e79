"""A spec before validation: a tree in which every value knows where it was written."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

from dr_compiler.problems import Place

KeyPath = tuple[str | int, ...]

SERIES_KINDS = ("file", "sessions", "values", "daily")
_POINT = re.compile(r"[-+−]?\.?\d")
_DAY = re.compile(r"mon|tue|wed|thu|fri|sat|sun|hol", re.IGNORECASE)
_CLOCK = re.compile(r"\s*\d\d?:\d\d")


class _Mark(Enum):
    REMOVED = "removed"


REMOVED = _Mark.REMOVED
"""Stands for a value that `null` has removed, so that no preset brings it back."""


@dataclass(frozen=True, eq=False)
class Node:
    """A scalar, a list of nodes, or a dict of nodes by text keys. Trees share nodes freely."""

    value: Any
    place: Place
    folder: Path = Path()
    """What a path in this value is relative to."""
    text: str | None = None
    """A scalar as it was typed: `007` is a number, unless it turns out to be a name."""
    inherited: bool = False
    """Whether it comes from a preset."""
    shipped: bool = False
    """Whether it comes from one of drc's own presets."""

    @property
    def entries(self) -> dict[str, "Node"]:
        return self.value if isinstance(self.value, dict) else {}

    @property
    def children(self) -> Iterable["Node"]:
        return self.value if isinstance(self.value, list) else self.entries.values()

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    @property
    def is_null(self) -> bool:
        return self.value is None or self.value is REMOVED

    @property
    def is_curve(self) -> bool:
        """Whether it maps points, or clock times, to numbers."""
        return bool(self.entries) and all(
            _POINT.match(key) and _POINT.match(child.text or "")
            for key, child in self.entries.items()
        )

    @property
    def is_week(self) -> bool:
        """Whether it maps days to clock times. By the keys alone, a series `sun` would be one."""
        days = self.entries
        return all(map(_DAY.match, days)) and any(day._has_clock_times for day in days.values())

    @property
    def _has_clock_times(self) -> bool:
        listed = self.value if isinstance(self.value, list) else [self]
        return any(map(_CLOCK.match, [*self.entries, *(each.text or "" for each in listed)]))

    @cached_property
    def size(self) -> int:
        """How many values it holds, a shared one counted each time that it appears."""
        return 1 + sum(child.size for child in self.children)

    @cached_property
    def depth(self) -> int:
        return max((1 + child.depth for child in self.children), default=0)

    def holding(self, value: Any) -> "Node":
        return replace(self, value=value)

    def get(self, *keys: str | int) -> "Node | None":
        node, rest = self.nearest(*keys)
        return None if rest else node

    def under(self, *keys: str | int) -> dict[str, "Node"]:
        """The entries of the mapping at those keys, if there is one."""
        node = self.get(*keys)
        return node.entries if node else {}

    def nearest(self, *keys: str | int) -> tuple["Node", KeyPath]:
        """The last node on the way along the keys, and the keys that are left."""
        node = self
        for index, key in enumerate(keys):
            if isinstance(node.value, list) and key in range(len(node.value)):
                node = node.value[int(key)]
            elif str(key) in node.entries:
                node = node.value[str(key)]
            else:
                return node, keys[index:]
        return node, ()

    def put(self, keys: KeyPath, new: "Node | None") -> "Node":
        """A tree with `new` at those keys, or with nothing there."""
        key, rest = keys[0], keys[1:]
        inner = self.value.copy()
        key = int(key) if isinstance(inner, list) else str(key)
        if rest:
            inner[key] = inner.get(key, self.holding({})) if self.is_mapping else inner[key]
            inner[key] = inner[key].put(rest, new)
        elif new is None:
            del inner[key]
        else:
            inner[key] = new
        return self.holding(inner)

    def without(self, *keys: str) -> "Node":
        return self.holding({k: child for k, child in self.entries.items() if k not in keys})

    def map_entries(self, key: str, change: Callable[["Node"], "Node"]) -> "Node":
        """Changes each entry of the mapping under `key`."""
        if not (entries := self.under(key)):
            return self
        changed = {name: change(child) for name, child in entries.items()}
        return self.put((key,), self.value[key].holding(changed))

    def marked(self, **marks: Any) -> "Node":
        """The same tree with these fields set throughout. A part that has them is shared."""
        if all(getattr(self, name) == mark for name, mark in marks.items()):
            return self
        value = self.value
        if isinstance(value, dict):
            value = {key: child.marked(**marks) for key, child in value.items()}
        elif isinstance(value, list):
            value = [child.marked(**marks) for child in value]
        return replace(self, value=value, **marks)

    def pruned(self) -> "Node":
        """The same tree without what was removed."""
        if not self.is_mapping:
            return self
        entries = self.entries.items()
        return self.holding(
            {k: child.pruned() for k, child in entries if child.value is not REMOVED}
        )

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [child.plain() for child in self.value]
        return self.value


def from_python(value: object, place: Place) -> Node:
    """The tree of a value that a program gives."""
    if isinstance(value, Mapping):
        return Node({str(k): from_python(inner, place) for k, inner in value.items()}, place)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, list | tuple):
        return Node([from_python(inner, place) for inner in value], place)
    if value is None:
        return Node(None, place)
    scalar = value if isinstance(value, bool | int | float) else str(value)
    return Node(scalar, place, text=str(value))


def merge(base: Node, over: Node, keys: KeyPath = ()) -> Node:
    """Lays `over` on `base`. Mappings merge, `null` removes, and all else is replaced whole."""
    if over.value is None:
        return over.holding(REMOVED)
    if not (base.is_mapping and over.is_mapping) or over.is_curve:
        return over
    if (base.is_week or over.is_week) and not all(day.is_null for day in over.children):
        return over
    kinds = {_kind(base, keys), _kind(over, keys)}
    if len(kinds - {None}) > 1:
        return over
    merged = dict(base.entries)
    for key, child in over.entries.items():
        merged[key] = merge(merged[key], child, (*keys, key)) if key in merged else child
    return over.holding(merged)


def _kind(node: Node, keys: KeyPath) -> str | None:
    """What kind of asset or series it is. The keys of two kinds would not mix."""
    given = {key: child for key, child in node.entries.items() if not child.is_null}
    if len(keys) == 2 and keys[0] == "series":
        return next((key for key in SERIES_KINDS if key in given), None)
    return given["type"].text if "type" in given and keys[-1:] != ("where",) else None
