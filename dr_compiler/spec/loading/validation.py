"""Turns an expanded tree into a `Spec`, and finds as many of its mistakes as one run can."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from dr_compiler.problems import Problem, did_you_mean
from dr_compiler.spec.campus import Building, Spec
from dr_compiler.spec.equipment.assets import AnyAsset, Asset
from dr_compiler.spec.loading import messages, presets, shapes
from dr_compiler.spec.loading.spelling import closest, respell
from dr_compiler.spec.loading.tree import SERIES_KINDS, KeyPath, Node, merge
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.values import Context
from dr_compiler.spec.sections.series import Series

_Error = tuple[KeyPath, ErrorDetails]
_LOADER_KEYS: dict[type[BaseModel], tuple[str, ...]] = {Spec: ("presets", "include")}


def validate(expanded: Node, written: Node, problems: list[Problem]) -> tuple[Spec | None, Node]:
    """The spec if all its values are valid, and the tree with its misspelt keys mended."""
    for preset in expanded.under("presets").values():
        _tidy(preset, Building if presets.is_building(preset) else AnyAsset, problems)
    tree = _tidy(expanded.without("presets"), Spec, problems)
    context = context_of(tree)
    while True:
        try:
            return Spec.model_validate(tree.plain(), context=context), tree
        except ValidationError as failure:
            errors = [(messages.keys_of(error, tree), error) for error in failure.errors()]
        names = [keys for keys, _ in errors if _names_series(tree.get(*keys), context)]
        if not names:
            break
        for keys in names:
            node = tree.nearest(*keys)[0]
            tree = tree.put(keys, node.holding(node.text))
    for keys, error in _worth_reporting(errors, tree):
        problems.append(messages.describe(error, keys, tree, written))
    return None, tree


def _worth_reporting(errors: list[_Error], tree: Node) -> Iterator[_Error]:
    # Each member of a union complains, and so does a list that has lost its bad entries.
    covered = {keys[:n] for keys, _ in errors for n in range(len(keys))}
    gaps = set()
    for keys, error in errors:
        if keys in covered or _unresolved(tree, keys):
            continue
        covered.add(keys)
        # All that take a mapping from a preset unchanged lack the same key in the same place.
        gap = (tree.nearest(*keys)[0].place, keys[-2:]) if error["type"] == "missing" else keys
        if gap not in gaps:
            gaps.add(gap)
            yield keys, error


def context_of(tree: Node) -> Context:
    currency = tree.get("currency")
    code = currency and units.currency_meant(currency.text or "")
    series = frozenset(tree.under("series"))
    powers = frozenset(name for name in series if _is_power(tree.get("series", name, "unit")))
    return Context(code or "USD", series, powers)


def _is_power(unit: Node | None) -> bool:
    try:
        found = units.parse_unit((unit and unit.text) or "", "USD")
    except ValueError:
        return False
    return found.dimension.per_hour is units.Dimension.POWER


def _names_series(node: Node | None, context: Context) -> bool:
    """Whether what YAML took for a number is the name of a series."""
    return node is not None and isinstance(node.value, int | float) and node.text in context.series


def _unresolved(tree: Node, keys: KeyPath) -> bool:
    """Whether the keys lead into something whose preset was not found, and so is incomplete."""
    owners = [2] if keys[:1] == ("assets",) else [2, 4] if keys[:1] == ("buildings",) else []
    return any(tree.get(*keys[:length], presets.UNRESOLVED) for length in owners)


def _tidy(node: Node, annotation: Any, problems: list[Problem]) -> Node:
    """Reports and mends unknown keys, drops empty ones, and keeps names such as 007 as text."""
    if isinstance(node.value, int | float) and str in shapes.alternatives(annotation):
        return node.holding(node.text)
    if isinstance(node.value, list):
        item = shapes.annotation_under(annotation, node, 0)
        return node.holding([_tidy(child, item, problems) for child in node.value])
    if not node.is_mapping or annotation is None:
        return node
    if annotation == Series and not node.entries.keys() & set(SERIES_KINDS):
        node = respell(node, SERIES_KINDS, problems)
    if annotation == dict[str, AnyAsset]:
        node = _rejoin_assets(node, problems)
    if model := shapes.model_for(annotation, node):
        entries = _known_entries(node, model, problems)
    else:
        entries = _named_entries(node, annotation, problems)
    node = node.holding(entries)
    return node.holding(
        {
            key: _tidy(child, shapes.annotation_under(annotation, node, key), problems)
            for key, child in entries.items()
        }
    )


def _rejoin_assets(assets: Node, problems: list[Problem]) -> Node:
    """An asset with no type, and a name close to another's, was meant to change that one."""
    typed = [name for name, asset in assets.entries.items() if "type" in asset.entries]
    for name, asset in assets.entries.items():
        is_partial = asset.is_mapping and not asset.entries.keys() & {"type", presets.UNRESOLVED}
        if is_partial and (meant := closest(name, typed, 0.7)):
            cause = f"'{name}' has no `type`, and there is no asset of that name to change."
            problems.append(Problem(asset.place, cause, f"Did you mean '{meant}'?"))
            assets = assets.put((meant,), merge(assets.value[meant], asset).pruned()).without(name)
    return assets


def _known_entries(node: Node, model: type[BaseModel], problems: list[Problem]) -> dict[str, Node]:
    fields = model.model_fields
    entries = {}
    for key, child in node.entries.items():
        if key in fields or (key == presets.UNRESOLVED and _may_be_like(model)):
            meant: str | None = key
        else:
            meant = _unknown_key(key, child, node, model, problems)
        if meant and child.value is not None:
            entries[meant] = child
    return entries


def _may_be_like(model: type[BaseModel]) -> bool:
    return model is Building or issubclass(model, Asset)


def _unknown_key(
    key: str, child: Node, parent: Node, model: type[BaseModel], problems: list[Problem]
) -> str | None:
    """Reports the key, and gives the one that it is taken for."""
    known = [*model.model_fields, *_LOADER_KEYS.get(model, ())]
    absent = [name for name in model.model_fields if name not in parent.entries]
    required = [name for name in absent if model.model_fields[name].is_required()]
    word, colon, _ = key.partition(":")
    meant = closest(word, known, 0.8) or closest(word, required, 0.5) or closest(word, known, 0.65)
    if colon and meant == word:
        fix = "Put a space after the colon."
    elif meant:
        fix = f"Did you mean '{meant}'?"
    else:
        fix = f"The keys here are: {', '.join(known)}."
    problems.append(Problem(child.place, f"Unknown key '{key}'.", fix))
    return meant if meant in absent else None


def _named_entries(node: Node, annotation: Any, problems: list[Problem]) -> dict[str, Node]:
    """An empty entry among names would be a `null` that removes nothing, so it is an error."""
    if shapes.annotation_under(annotation, node, "") is None:
        return node.entries
    entries = {name: child for name, child in node.entries.items() if child.value is not None}
    for name in node.entries:
        if name not in entries:
            cause = f"'{name}' is empty, and there is nothing of that name to remove."
            fix = did_you_mean(name, entries, "names here") or "Fill it in, or leave it out."
            problems.append(Problem(node.value[name].place, cause, fix))
    return entries
