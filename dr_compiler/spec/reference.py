"""The spec's reference page, made from the models. `python -m` on this module rewrites it."""

import ast
import datetime as dt
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dr_compiler.registry import SHIPPED
from dr_compiler.spec.campus import Building, Spec
from dr_compiler.spec.equipment.assets import Asset, asset_types
from dr_compiler.spec.loading import shapes
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Window, Written

COMMAND = "python -m dr_compiler.spec.reference"
PAGE = Path(__file__).parents[2] / "docs" / "reference" / "spec.md"

LOADER_KEYS = {
    "presets": ("names, each with a building or an asset", "What `like` can name."),
    "include": ("a path or a glob, or a list of them", "Files that add to this one."),
    "like": ("a name", "A preset to start from. The keys given here override it."),
}
"""The keys that the loader works in before the models see a spec: their values and meanings."""

_INTRO = f"""\
# Spec reference

<!-- Generated from the models by `{COMMAND}`. -->

Every key of a spec. [Writing specs](../guides/writing-specs.md) explains units, windows, presets
and overrides. Where a key takes *a series*, write its name or `{{series: NAME, scale: 0.7}}`.
An `offset`, with its unit, is added after the scale.
"""
_PLAIN = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "`true` or `false`",
    dt.date: "a date",
    Window: "a window",
}


def reference() -> str:
    """The page, with drc's own asset types only."""
    models = list(dict.fromkeys(_models_from(Spec)))
    sections = [model for model in models if not issubclass(model, Asset)]
    assets = [model for model in models if issubclass(model, Asset)]
    contents = f"- Sections: {_links(sections)}\n- Asset types: {_links(assets)}\n"
    return "\n".join([_INTRO, contents, *map(_section, models)])


def in_words(annotation: Any, links: bool = True) -> str:
    """What to write for a value of this type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _marked(arguments[1:]) or in_words(arguments[0], links)
    if shapes.is_union(annotation):
        options = (in_words(option, links) for option in arguments if option is not type(None))
        return ", or ".join(dict.fromkeys(options))
    if origin is Literal:
        *first, last = (f"`{choice}`" for choice in arguments)
        return f"{', '.join(first)} or {last}" if first else last
    if origin is dict:
        keys = "names" if arguments[0] is str else in_words(arguments[0], links)
        return f"{keys}, each with {in_words(arguments[1], links)}"
    if origin in (tuple, list):
        size = "" if origin is list or ... in arguments else f" of {len(arguments)}"
        return f"a list{size}, each {in_words(arguments[0], links)}"
    if shapes.is_model(annotation):
        return _model_in_words(annotation, links)
    return _PLAIN.get(annotation, "a value")


def _model_in_words(model: type[BaseModel], links: bool) -> str:
    if model is Asset:
        return "an asset"
    return _links([model]) if links else "a mapping"


def _marked(marks: tuple[Any, ...]) -> str | None:
    for mark in marks:
        if isinstance(mark, Written):
            return mark.words
        if isinstance(mark, Measure):
            is_number = mark.dimension is Dimension.FRACTION and mark.at_most > 1
            noun = "a number" if is_number else mark.dimension.noun
            return f"{noun}, or a series" if mark.varies else noun
    return None


def _shipped() -> list[type[Asset]]:
    return [model for model in asset_types().values() if model.__module__.startswith(SHIPPED)]


def _models_from(model: type[BaseModel]) -> Iterator[type[BaseModel]]:
    yield model
    for field in model.model_fields.values():
        for inner in _models_in(field.annotation):
            if inner is not Asset:
                yield from _models_from(inner)
    if model is Spec:
        for asset in sorted(_shipped(), key=_title):
            yield from _models_from(asset)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for option in shapes.alternatives(annotation):
        if shapes.is_model(option):
            yield option
        elif get_origin(option) in (dict, tuple, list):
            for argument in get_args(option):
                yield from _models_in(argument)


def _title(model: type[BaseModel]) -> str:
    if issubclass(model, Asset):
        return f"`{get_args(model.model_fields['type'].annotation)[0]}`"
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", model.__name__).capitalize()


def _links(models: list[Any]) -> str:
    titles = map(_title, models)
    return ", ".join(f"[{t}](#{t.strip('`').lower().replace(' ', '-')})" for t in titles)


def _section(model: type[BaseModel]) -> str:
    fields = model.model_fields
    names = sorted(fields, key=lambda name: not fields[name].is_required())
    rows = [_row(model, name) for name in names]
    has_like = model is Building or issubclass(model, Asset)
    for key in ("presets", "include") if model is Spec else ("like",) if has_like else ():
        rows.append((key, LOADER_KEYS[key][0], "", LOADER_KEYS[key][1]))
    lines = [f"## {_title(model)}", "", inspect.getdoc(model) or "", ""]
    lines += ["| Key | Value | Default | Meaning |", "| --- | --- | --- | --- |"]
    for key, *cells in rows:
        texts = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        lines.append(f"| `{key}` | {' | '.join(texts)} |")
    return "\n".join(lines) + "\n"


def _row(model: type[BaseModel], name: str) -> tuple[str, str, str, str]:
    field = model.model_fields[name]
    annotation = shapes.annotation_of(field)
    default = "required" if field.is_required() else _default(field, annotation)
    return name, in_words(annotation), default, meaning(model, name)


def meaning(model: type[BaseModel], name: str) -> str:
    """A key's docstring. pydantic could read them, but would do so at every start of drc."""
    owner = next(each for each in model.__mro__ if name in inspect.get_annotations(each))
    return model.model_fields[name].description or _docstrings(owner).get(name, "")


@cache
def _docstrings(model: type) -> dict[str, str]:
    try:
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):  # A plugin's class may have no source to be read.
        return {}
    found = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = text
    return found


def _default(field: FieldInfo, annotation: Any) -> str:
    if field.default_factory or field.default in (None, (), ""):
        return ""
    return f"`{_as_written(field.default, _measure_in(annotation))}`"


def _measure_in(annotation: Any) -> Measure | None:
    if isinstance(annotation, Measure):
        return annotation
    return next(filter(None, map(_measure_in, get_args(annotation))), None)


def _as_written(value: object, measure: Measure | None) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_as_written(item, measure) for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    if measure and measure.dimension is Dimension.DURATION and 0 < value < 1:
        return f"{60 * value:g} min" if 60 * value >= 1 else f"{3600 * value:g} s"
    return f"{value:g} {measure.dimension.unit if measure else ''}".strip().replace("money", "USD")


if __name__ == "__main__":
    PAGE.parent.mkdir(exist_ok=True)
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
