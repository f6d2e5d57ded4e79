"""Which model, or which kind of value, belongs at a place in the spec."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dr_compiler.spec.equipment.assets import Asset, asset_type
from dr_compiler.spec.loading.tree import SERIES_KINDS, Node


def annotation_of(field: FieldInfo) -> Any:
    """The field's type with the metadata that pydantic has taken off it."""
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


def is_union(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, UnionType)


def is_model(annotation: Any) -> bool:
    return get_origin(annotation) is None and (
        isinstance(annotation, type) and issubclass(annotation, BaseModel)
    )


def alternatives(annotation: Any) -> Iterator[Any]:
    """The bare types that an annotation allows, but for None."""
    if get_origin(annotation) is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif is_union(annotation):
        for member in get_args(annotation):
            yield from alternatives(member)
    elif annotation is not NoneType:
        yield annotation


def model_for(annotation: Any, node: Node) -> type[BaseModel] | None:
    """The model that reads this mapping, if one does."""
    models = [option for option in alternatives(annotation) if is_model(option)]
    if models == [Asset]:
        kind = node.get("type")
        return asset_type(str(kind.text)) if kind else None
    if len(models) > 1:
        kind_key = next((key for key in SERIES_KINDS if key in node.entries), None)
        models = [model for model in models if kind_key in model.model_fields]
    return models[0] if models else None


def annotation_under(annotation: Any, node: Node, key: str | int) -> Any:
    """The annotation of one of the node's children, or None."""
    if node.is_mapping and (model := model_for(annotation, node)):
        field = model.model_fields.get(str(key))
        return field and annotation_of(field)
    for option in alternatives(annotation):
        if get_origin(option) is dict and node.is_mapping:
            return get_args(option)[1]
        if get_origin(option) is tuple and not node.is_mapping:
            return get_args(option)[0]
    return None
