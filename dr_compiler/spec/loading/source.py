"""What a spec remembers of the text that it came from."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import cast

from dr_compiler.problems import Place
from dr_compiler.spec.loading.includes import path_in
from dr_compiler.spec.loading.tree import KeyPath, Node

Overrides = Mapping[str, object] | Iterable[str]
"""Dotted keys with their values, or `key=value` texts as `--set` takes them."""

_NOTHING = Node({}, Place("spec"))


@dataclass(frozen=True)
class Source:
    """Specs that mean the same are equal wherever they were written, so no field is compared."""

    written: Node = field(default=_NOTHING, compare=False)
    """With includes and overrides, but with `like` still standing."""
    tree: Node = field(default=_NOTHING, compare=False)
    """As it was validated."""
    files: tuple[Path, ...] = field(default=(), compare=False)
    started_in: Path = field(default_factory=Path.cwd, compare=False)
    """The working directory when the files were read."""

    @cached_property
    def fingerprint(self) -> str:
        content = dict(cast(dict[str, object], self.tree.plain()), study=None)
        content.pop("links", None)
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def file_at(self, keys: KeyPath) -> Path:
        node = self.tree.get(*keys)
        if node is None or node.text is None:
            raise KeyError(keys)
        # A relative path reads better in messages, but holds only while the directory does.
        return path_in(node) if Path.cwd() == self.started_in else self.started_in / path_in(node)
