"""Puts what validation found into plain words."""

import re
from typing import Any

from pydantic_core import ErrorDetails

from dr_compiler.problems import Problem, did_you_mean
from dr_compiler.spec.loading.tree import KeyPath, Node

_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "`true` or `false`",
    "string": "text",
    "tuple": "a list, such as [a, b]",
    "list": "a list, such as [a, b]",
    "dict": "a mapping, with `name: value` for each entry",
    "model": "a mapping, with `key: value` for each entry",
    "date": "a date, such as 2025-06-11",
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def keys_of(error: ErrorDetails, tree: Node) -> KeyPath:
    """The error's path without the names that pydantic gives to a union's members."""
    keys: list[str | int] = []
    node = tree
    for key in error["loc"]:
        if inner := node.get(key):
            keys.append(key)
            node = inner
    return (*keys, error["loc"][-1]) if error["type"] == "missing" else tuple(keys)


def describe(error: ErrorDetails, keys: KeyPath, tree: Node, written: Node) -> Problem:
    """But for a missing key it names no building or asset, so a preset's mistake reads the same."""
    node = tree.nearest(*keys)[0]
    if error["type"] == "missing" and isinstance(keys[-1], str):
        if (null := written.get(*keys)) and null.is_null:
            return Problem(null.place, f"`{keys[-1]}` needs a value.", "Give it one.")
        owner = f" from `{'.'.join(map(str, keys[:-1]))}`" if keys[:-1] else ""
        hint = " If a spec includes this file, name that spec." if keys == ("version",) else ""
        return Problem(node.place, f"`{keys[-1]}` is missing{owner}.", f"Add it.{hint}")
    if error["type"] == "missing":
        return Problem(
            node.place, f"`{_name(keys[:-1])}` is too short.", "Write [lowest, highest]."
        )
    said = _said(error, node)
    if said is None:
        cause, fix = _wrong_value(error, node)
        return Problem(node.place, f"`{_name(keys)}` {cause}", fix)
    cause, _, fix = said.partition(". ")
    cause += "." if fix else ""
    if culprit := _culprit(said, node):
        return Problem(culprit.place, cause[:1].upper() + cause[1:], fix)
    return Problem(node.place, f"`{_name(keys)}`: {cause}", fix)


def _name(keys: KeyPath) -> str:
    """The last key, which for an entry of a list is the list's."""
    return next((key for key in reversed(keys) if isinstance(key, str)), "spec")


def _said(error: ErrorDetails, node: Node) -> str | None:
    """The message of one of drc's own validators."""
    if error["type"] in ("value_error", "assertion_error"):
        return str(error["ctx"]["error"]).strip()
    return error["msg"] if error["type"] == "series_kind" else None


def _culprit(said: str, node: Node) -> Node | None:
    """Of the keys that a message about a whole mapping names, the one to look at."""
    named = [node.value[key] for key in re.findall(r"`(\w+)", said) if key in node.entries]
    return min(named, key=lambda child: child.inherited, default=None)


def _wrong_value(error: ErrorDetails, node: Node) -> tuple[str, str]:
    kind, context = error["type"], error.get("ctx", {})
    shown = _shown(node)
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        if not choices:
            return f"cannot be {shown}.", f"Write {context['expected']}, without quotes."
        return f"cannot be {shown}.", did_you_mean(node.text or "", choices)
    if kind in ("too_short", "too_long"):
        return _wrong_length(context)
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"cannot be {shown}.", f"It must be {words} {context[bound]}."
    if kind.startswith(("float", "int")) and re.fullmatch(r"[-+]?[\d.]+,\d+", node.text or ""):
        return (
            f"has a decimal comma in {shown}.",
            "Write a decimal point, and no thousands separator.",
        )
    wanted = _WANTED.get(kind.partition("_")[0])
    if kind in ("float_type", "int_type") and isinstance(node.value, str):
        wanted = f"{wanted}, without quotes or a unit"
    if wanted and re.match(r"[^\W\d]\w*:\S", node.text or ""):
        return f"cannot be {shown}.", "Put a space after the colon."
    return f"cannot be {shown}.", f"Write {wanted}." if wanted else f"{error['msg']}."


def _wrong_length(context: dict[str, Any]) -> tuple[str, str]:
    if "min_length" in context:
        return "has too few entries.", f"Give at least {context['min_length']}."
    return f"has {context['actual_length']} entries.", f"Give at most {context['max_length']}."


def _shown(node: Node) -> str:
    if node.is_null:
        return "empty"
    if node.text is None:
        return "a mapping" if node.is_mapping else "a list"
    text = node.text if len(node.text) <= 60 else f"{node.text[:57]}..."
    return (
        f"the text '{text}'" if isinstance(node.value, str) and text[:1].isdigit() else f"'{text}'"
    )
