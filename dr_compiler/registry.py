"""Finds each asset type's parts by its `type`, and imports a part only when a stage asks for it.

A type whose schema is in a module named `spec` keeps its other parts beside it, in `model`,
`physics` and `control`. One in any other module registers all of its parts there.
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


class Parts(Generic[T]):
    """One stage's part of every type. `default` stands in for a type that has none."""

    def __init__(self, module: str, default: T | None = None) -> None:
        self._module, self._default = module, default
        self._by_type: dict[str, Any] = {}

    def register(self, kind: str) -> Callable[[Registered], Registered]:
        """A decorator that makes a function or a class the part of the assets of that `type`."""

        def keep(part: Registered) -> Registered:
            self._by_type[kind] = part
            return part

        return keep

    def __getitem__(self, kind: str) -> T:
        if kind not in self._by_type:
            package, _, name = find_schema(kind).__module__.rpartition(".")
            if package and name == "spec" and find_spec(f"{package}.{self._module}"):
                import_module(f"{package}.{self._module}")
        if (part := self._by_type.get(kind, self._default)) is None:
            raise LookupError(f"The asset type '{kind}' has registered no {self._module}.")
        return part


def register_schema(kind: str, schema: Any) -> None:
    _SCHEMAS[kind] = schema


def find_schema(kind: str) -> Any:
    # Other packages may import linopy, so they load only for a type that drc lacks.
    _load_shipped()
    return _SCHEMAS.get(kind) or all_schemas().get(kind)


def all_schemas() -> Mapping[str, Any]:
    _load_shipped()
    _load_installed()
    return dict(sorted(_SCHEMAS.items()))


@cache
def _load_shipped() -> None:
    for folder in iter_modules(import_module(SHIPPED).__path__):
        if folder.ispkg:
            import_module(f"{SHIPPED}.{folder.name}.spec")


@cache
def _load_installed() -> None:
    for plugin in entry_points(group=SHIPPED):
        plugin.load()
