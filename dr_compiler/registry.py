"""Finds the parts of asset types and of streams, and imports one only when a stage asks for it.

An asset type whose schema is in a module named `spec` keeps its other parts beside it, and so does
a stream whose class is in one named `site`. One in any other module registers all its parts there.

A type of another package takes the place of a shipped one of the same name, with all its parts.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import Any, Generic, TypeVar

SHIPPED = "dr_compiler.assets"
"""The package of drc's own types, and the group of entry points for those of others."""

T = TypeVar("T")
Registered = TypeVar("Registered")

_SCHEMAS: dict[str, Any] = {}
_SHIPPED_SCHEMAS: dict[str, Any] = {}
_STREAMS: dict[str, Any] = {}


class Parts(Generic[T]):
    """One stage's part of every asset type. `default` is the fallback for a type that has none."""

    _family, _first = "asset type", "spec"

    def __init__(self, module: str, default: T | None = None) -> None:
        self._module, self._default = module, default
        self._by_type: dict[str, Any] = {}
        self._shipped: dict[str, Any] = {}

    def register(self, kind: str) -> Callable[[Registered], Registered]:
        """A decorator that makes a function or a class the part of that kind."""

        def keep(part: Registered) -> Registered:
            own = _is_shipped(part) and kind in _SHIPPED_SCHEMAS
            (self._shipped if own else self._by_type)[kind] = part
            return part

        return keep

    def __getitem__(self, kind: str) -> T:
        if kind in self._by_type:
            return self._by_type[kind]
        home = self._class_of(kind)
        _load_beside(home.__module__, self._first, self._module)
        shipped = self._shipped.get(kind, self._default) if _is_shipped(home) else self._default
        if (part := self._by_type.get(kind, shipped)) is None:
            raise LookupError(f"The {self._family} '{kind}' has registered no {self._module}.")
        return part

    def _class_of(self, kind: str) -> Any:
        return find_schema(kind)


class StreamParts(Parts[T]):
    """One stage's part of every stream."""

    _family, _first = "stream", "site"

    def _class_of(self, kind: str) -> Any:
        return all_streams()[kind]


def register_schema(kind: str, schema: Any) -> None:
    (_SHIPPED_SCHEMAS if _is_shipped(schema) else _SCHEMAS)[kind] = schema


def find_schema(kind: str) -> Any:
    _load_folders(SHIPPED, "spec")
    _load_installed()
    return _SCHEMAS.get(kind) or _SHIPPED_SCHEMAS.get(kind)


def all_schemas() -> Mapping[str, Any]:
    _load_folders(SHIPPED, "spec")
    _load_installed()
    return dict(sorted((_SHIPPED_SCHEMAS | _SCHEMAS).items()))


def register_stream(kind: str, stream: Any) -> None:
    _STREAMS[kind] = stream


def all_streams() -> Mapping[str, Any]:
    _load_folders("dr_compiler.streams", "site")
    return _STREAMS


def _is_shipped(part: object) -> bool:
    return getattr(part, "__module__", "").startswith(f"{SHIPPED}.")


@cache
def _load_beside(home: str, first: str, module: str) -> None:
    package, _, name = home.rpartition(".")
    if package and name == first and find_spec(f"{package}.{module}"):
        import_module(f"{package}.{module}")


@cache
def _load_folders(package: str, module: str) -> None:
    for folder in iter_modules(import_module(package).__path__):
        if folder.ispkg and find_spec(name := f"{package}.{folder.name}.{module}"):
            import_module(name)


@cache
def _load_installed() -> None:
    for plugin in entry_points(group=SHIPPED):
        plugin.load()
