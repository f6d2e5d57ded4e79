"""Finds the key that a misspelt one stands for."""

from collections.abc import Iterable
from difflib import get_close_matches

from dr_compiler.problems import Problem
from dr_compiler.spec.loading.tree import Node


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    return next(iter(get_close_matches(word.casefold(), list(known), 1, cutoff)), None)


def renamed(node: Node, old: str, new: str) -> Node:
    return node.holding({new if key == old else key: inner for key, inner in node.entries.items()})


def respell(node: Node, keys: Iterable[str], problems: list[Problem]) -> Node:
    """Reports and mends near misses of `keys`, on which the reading of all the rest depends."""
    for key, inner in node.entries.items():
        meant = closest(key, keys, cutoff=0.75)
        if meant and meant not in node.entries:
            problems.append(
                Problem(inner.place, f"Unknown key '{key}'.", f"Did you mean '{meant}'?")
            )
            node = renamed(node, key, meant)
    return node
