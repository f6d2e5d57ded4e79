"""Overrides: `--set horizon.day=2019-09-12`, or the same from Python."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.spec import limits
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.loading import presets, shipped
from dr_compiler.spec.loading.parser import parse_value
from dr_compiler.spec.loading.source import Overrides
from dr_compiler.spec.loading.tree import Node, from_python, merge


def apply(written: Node, overrides: Overrides, at: Place | None, problems: list[Problem]) -> Node:
    """The tree as if each override, in turn, had been written into it."""
    for key, value in _values(overrides, at, problems):
        try:
            written = _set(written, key, value)
        except InputError as error:
            problems += error.problems
    return written


def _values(
    overrides: Overrides, at: Place | None, problems: list[Problem]
) -> Iterator[tuple[str, Node]]:
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            yield key, from_python(value, at or Place(f"--set {key}"))
        return
    texts: Iterable[str] = [overrides] if isinstance(overrides, str) else overrides
    for text in texts:
        key, _, typed = (part.strip() for part in text.partition("="))
        place = at or Place(f"--set {key}")
        if not typed:
            fix = "Write KEY=VALUE, such as horizon.day=2025-06-11, or KEY=null to remove a key."
            problems.append(Problem(place, "There is no value.", fix))
            continue
        try:
            yield key, parse_value(typed, place, problems)
        except InputError as error:
            problems += error.problems


def _set(written: Node, key: str, value: Node) -> Node:
    parts = re.sub(r"\[(-?\d+)\]", r".\1", key).split(".")
    if not all(parts) or len(parts) > limits.NESTING:
        raise InputError(Problem(value.place, f"'{key}' is no key.", "Write one like horizon.day."))
    if parts[0] == "include":
        raise InputError(Problem(value.place, "`include` cannot be set.", "Write it in the spec."))
    if parts[0] == "presets" and len(parts) > 2:
        written = _with_preset(written, parts[1], value.place)
    # The expanded tree shows the names and the lists that presets bring.
    seen = presets.expand(written, [])
    _check_owner(seen, parts, value)
    return merge(written, _layer(seen, parts, value))


def _check_owner(seen: Node, parts: list[str], value: Node) -> None:
    """A key under a misspelt name would make a new preset or building, and change nothing."""
    section = parts[0]
    if section in seen.under("buildings") and section not in Spec.model_fields:
        fix = f"Start with buildings.{section}, and put assets. before an asset's name."
        raise InputError(Problem(value.place, f"'{section}' is a building, not a key.", fix))
    if section not in ("presets", "buildings") or len(parts) < 3:
        return
    name, _ = _next_name(seen.get(section), parts[1:])
    declares = value.is_mapping or parts[-1] in ("like", "type")
    if name not in seen.under(section) and not (declares and section == "buildings"):
        likely = did_you_mean(name, seen.under(section), section)
        fix = f"{likely} To add one, set {section}.NAME to a mapping.".strip()
        raise InputError(Problem(value.place, f"There is no '{name}' under `{section}`.", fix))


def _with_preset(written: Node, name: str, place: Place) -> Node:
    """Makes a shipped preset the spec's own, so that a key of it can be set."""
    if name not in shipped.names() or written.get("presets", name):
        return written
    return replace(
        merge(written, from_python({"presets": {name: {"like": name}}}, place)), place=written.place
    )


def _layer(seen: Node | None, parts: list[str], value: Node) -> Node:
    """A tree that holds only the override. A list, a curve or a week is copied whole."""
    if not parts:
        return value
    if seen and (isinstance(seen.value, list) or seen.is_curve or seen.is_week):
        return replace(_edited(seen, parts, value), place=value.place, inherited=False)
    name, rest = _next_name(seen, parts)
    inner = _layer(seen and seen.get(name), rest, value)
    owner = seen if seen and seen.is_mapping else value
    return Node({name: inner}, owner.place, owner.folder, inherited=owner.inherited)


def _edited(node: Node, parts: list[str], value: Node) -> Node:
    if not parts:
        return merge(node, value).pruned()
    if not isinstance(node.value, list):
        name, rest = (".".join(parts), []) if node.is_curve else _next_name(node, parts)
        if name not in node.entries:
            mapping = node if node.is_mapping else value.holding({})
            return mapping.put((name,), _layer(None, rest, value))
        removed = not rest and value.is_null
        return node.put((name,), None if removed else _edited(node.value[name], rest, value))
    size, rest = len(node.value), parts[1:]
    if not re.fullmatch(r"-?[0-9]{1,9}", parts[0]) or not -size <= int(parts[0]) <= size:
        cause = f"There is no entry '{parts[0]}' in this list of {size}."
        raise InputError(Problem(value.place, cause, f"Count from 0, or give {size} to add one."))
    index = int(parts[0])
    if index == size:
        return node.holding([*node.value, _layer(None, rest, value)])
    removed = not rest and value.is_null
    return node.put((index,), None if removed else _edited(node.value[index], rest, value))


def _next_name(node: Node | None, parts: list[str]) -> tuple[str, list[str]]:
    """The longest run of parts that is a name there, since names may hold dots."""
    names = node.entries if node else {}
    count = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in names), 1)
    return ".".join(parts[:count]), parts[count:]
