"""A JSON Schema of specs as they are written, with which an editor completes and checks keys.

It requires no key, since a preset or another file may bring any of them, and it leaves units and
names to `drc check`.
"""

import datetime as dt
import inspect
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, PlainValidator

from dr_compiler.spec.campus import Building, Spec
from dr_compiler.spec.equipment.assets import Asset, asset_types
from dr_compiler.spec.loading import shapes, shipped
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Curve, Measure, Window
from dr_compiler.spec.reference import LOADER_KEYS, in_words, meaning

Json = dict[str, Any]

# `null` removes any key, and a name may look like a number.
_TEXT: Json = {"type": ["string", "number", "boolean", "null"]}
_PLAIN: dict[Any, Json] = {
    str: _TEXT,
    int: {"type": ["integer", "string", "null"], "pattern": r"^\d+$"},
    float: {"type": ["number", "null"]},
    bool: {"type": ["boolean", "string", "integer", "null"]},
    dt.date: {"type": ["string", "null"], "examples": ["2025-06-11"]},
    Window: {"type": ["string", "null"], "examples": ["08:00-20:00"]},
    Curve: {"type": ["object", "null"], "additionalProperties": _TEXT},
}


def json_schema() -> Json:
    """The schema, in draft 7, which editors know best. It has the asset types of plugins too."""
    writer = _Writer()
    root = writer.model(Spec)
    root["properties"] |= {
        "presets": _described(_names({"anyOf": [_ref("Building"), _ref("Asset")]}), "presets"),
        "include": _described({"type": ["string", "array", "null"], "items": _TEXT}, "include"),
    }
    shared = {"Asset": writer.any_asset(), "SeriesRef": _series_ref()}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "drc spec",
        **root,
        "definitions": writer.definitions | shared,
    }


def _ref(name: str) -> Json:
    return {"$ref": f"#/definitions/{name}"}


def _names(values: Json) -> Json:
    return {"type": ["object", "null"], "additionalProperties": values}


def _closed(properties: Json) -> Json:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _described(schema: Json, key: str) -> Json:
    return schema | {"description": LOADER_KEYS[key][1]}


def _series_ref() -> Json:
    series = _TEXT | {"description": "The name of a series."}
    scale = _TEXT | {"description": "What it is multiplied by."}
    offset = _TEXT | {"description": "What is then added, with its unit."}
    return _closed({"series": series, "scale": scale, "offset": offset})


def _measure(measure: Measure) -> Json:
    bare = measure.varies or measure.dimension is Dimension.FRACTION
    schema = _TEXT if bare else {"type": ["string", "null"]}
    schema = schema | {"examples": [measure.dimension.example()]}
    return {"anyOf": [schema, _ref("SeriesRef")]} if measure.varies else schema


class _Writer:
    def __init__(self) -> None:
        self.definitions: Json = {}
        self.names: dict[type[BaseModel], str] = {}

    def any_asset(self) -> Json:
        types = {name: self.value(model) for name, model in asset_types().items()}
        titles = [inspect.getdoc(model) for model in asset_types().values()]
        by_type = [
            {"if": {"required": ["type"], "properties": {"type": {"const": name}}}, "then": schema}
            for name, schema in types.items()
        ]
        # Without `type`, which a preset may bring, the keys must all fit one of the types.
        untyped = {
            "if": {"required": ["type"], "properties": {"type": {"type": "string"}}},
            "else": {"anyOf": list(types.values())},
        }
        kind = {"description": "The asset's type.", "enum": [*types], "enumDescriptions": titles}
        return {
            "type": ["object", "null"],
            "properties": {"type": kind},
            "allOf": [*by_type, untyped],
        }

    def model(self, model: type[BaseModel]) -> Json:
        properties = {}
        for name, field in model.model_fields.items():
            annotation = shapes.annotation_of(field)
            about = " ".join(meaning(model, name).split())
            schema = self.value(annotation)
            # Draft 7 ignores what stands beside a reference.
            schema = {"allOf": [schema]} if "$ref" in schema else schema
            description = f"{about} Write {in_words(annotation, links=False)}.".strip()
            properties[name] = schema | {"description": description}
        if model is Building:
            properties["like"] = _described(_TEXT | {"examples": [*shipped.names()]}, "like")
        elif issubclass(model, Asset):
            properties["like"] = _described(_TEXT, "like")
        return {"description": inspect.getdoc(model), **_closed(properties)}

    def value(self, annotation: Any) -> Json:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self._annotated(arguments[0], arguments[1:])
        if shapes.is_union(annotation):
            options = [self.value(option) for option in arguments if option is not type(None)]
            return options[0] if len(options) == 1 else {"anyOf": options}
        if origin is Literal:
            return {"enum": [*arguments, None]}
        if origin is dict:
            return _names(self.value(arguments[1]))
        if origin in (tuple, list):
            return self._list(arguments, fixed=origin is tuple and ... not in arguments)
        if shapes.is_model(annotation):
            return self._reference(annotation)
        return _PLAIN.get(annotation, {})

    def _annotated(self, base: Any, marks: tuple[Any, ...]) -> Json:
        if measure := next((mark for mark in marks if isinstance(mark, Measure)), None):
            return _measure(measure)
        if base in (Asset, Curve) or not any(isinstance(mark, PlainValidator) for mark in marks):
            return self.value(base)
        # A validator of its own may read anything, and the type only tells what it returns.
        words = [
            w for o in shapes.alternatives(base) if get_origin(o) is Literal for w in get_args(o)
        ]
        return {"examples": words} if words else {}

    def _list(self, arguments: tuple[Any, ...], fixed: bool) -> Json:
        if not fixed:
            return {"type": ["array", "null"], "items": self.value(arguments[0])}
        items = [self.value(argument) for argument in arguments]
        return {
            "type": ["array", "null"],
            "items": items,
            "minItems": len(items),
            "maxItems": len(items),
        }

    def _reference(self, model: type[BaseModel]) -> Json:
        if model is Asset:
            return _ref("Asset")
        if model not in self.names:
            name = model.__name__
            taken = name in (*self.names.values(), "Asset", "SeriesRef")
            self.names[model] = f"{name}{len(self.names)}" if taken else name
            self.definitions[self.names[model]] = self.model(model)
        return _ref(self.names[model])
