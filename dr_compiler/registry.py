"""Finds the parts of asset types and of streams, and imports one only when a stage asks for it.

An asset type whose schema is in a module named `spec` keeps its other parts beside it, and so does
a stream whose class is in one named `site`. One in any other module registers all its parts there.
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
_STREAMS: dict[str, Any] = {}


class Parts(Generic[T]):
    """One stage's part of every asset type. `default` is the fallback for a type that has none."""

    _family, _first = "asset type", "spec"

    def __init__(self, module: str, default: T | None = None) -> None:
        self._module, self._default = module, default
        self._by_type: dict[str, Any] = {}

    def register(self, kind: str) -> Callable[[Registered], Registered]:
        """A decorator that makes a function or a class the part of that kind."""

        def keep(part: Registered) -> Registered:
            self._by_type[kind] = part
            return part

        return keep

    def __getitem__(self, kind: str) -> T:
        if kind not in self._by_type:
            package, _, name = self._class_of(kind).__module__.rpartition(".")
            if package and name == self._first and find_spec(f"{package}.{self._module}"):
                import_module(f"{package}.{self._module}")
        if (part := self._by_type.setdefault(kind, self._default)) is None:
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
    _SCHEMAS[kind] = schema


def find_schema(kind: str) -> Any:
    # Other packages may import linopy, so they load only for a type that drc lacks.
    _load_folders(SHIPPED, "spec")
    return _SCHEMAS.get(kind) or all_schemas().get(kind)


def all_schemas() -> Mapping[str, Any]:
    _load_folders(SHIPPED, "spec")
    _load_installed()
    return dict(sorted(_SCHEMAS.items()))


def register_stream(kind: str, stream: Any) -> None:
    _STREAMS[kind] = stream


def all_streams() -> Mapping[str, Any]:
    _load_folders("dr_compiler.streams", "site")
    return _STREAMS


@cache
def _load_folders(package: str, module: str) -> None:
    for folder in iter_modules(import_module(package).__path__):
        if folder.ispkg and find_spec(name := f"{package}.{folder.name}.{module}"):
            import_module(name)


@cache
def _load_installed() -> None:
    for plugin in entry_points(group=SHIPPED):
        plugin.load()
