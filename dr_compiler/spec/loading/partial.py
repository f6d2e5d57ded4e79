"""The valid parts of a spec that has errors, so that the cross-checks can still run on them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from dr_compiler.spec.campus import Spec
from dr_compiler.spec.loading import shapes
from dr_compiler.spec.loading.presets import UNRESOLVED
from dr_compiler.spec.loading.tree import Node
from dr_compiler.spec.quantities.values import Context

UNKNOWN = (AttributeError, KeyError)
"""What reading an invalid part raises."""

_INVALID = object()
_ADAPTERS: dict[str, TypeAdapter[Any]] = {}


class _Names(dict[str, Any]):
    """Has every name, but gives only the valid values."""

    def __getitem__(self, name: str) -> Any:
        if (value := super().__getitem__(name)) is _INVALID:
            raise KeyError(name)
        return value

    def items(self) -> Iterator[tuple[str, Any]]:  # type: ignore[override]
        return ((name, value) for name, value in super().items() if value is not _INVALID)


def salvage(tree: Node, context: Context) -> Spec:
    """A `Spec` that lacks the attributes which are invalid. It never leaves the loader."""
    spec = _parts(Spec, tree, context)
    with suppress(*UNKNOWN):
        vars(spec)["links"] = spec.links.for_assets(spec.declared())
    return spec


def _parts(annotation: Any, node: Node, context: Context) -> Any:
    if not node.is_mapping:
        return _INVALID
    if model := shapes.model_for(annotation, node):
        return _INVALID if UNRESOLVED in node.entries else _fields(model, node, context)
    if any(get_origin(option) is dict for option in shapes.alternatives(annotation)):
        inner = shapes.annotation_under(annotation, node, "")
        return _Names({name: _value(inner, child, context) for name, child in node.entries.items()})
    return _INVALID


def _fields(model: type[BaseModel], node: Node, context: Context) -> BaseModel:
    part = model.model_construct()
    for name, child in node.entries.items():
        value = _value(shapes.annotation_of(model.model_fields[name]), child, context)
        if value is _INVALID:
            vars(part).pop(name, None)
        else:
            vars(part)[name] = value
    return part


def _value(annotation: Any, node: Node, context: Context) -> Any:
    key = repr(annotation)  # Not every annotation can be hashed.
    if key not in _ADAPTERS:
        _ADAPTERS[key] = TypeAdapter(annotation)
    try:
        return _ADAPTERS[key].validate_python(node.plain(), context=context)
    except ValidationError:
        return _parts(annotation, node, context)
