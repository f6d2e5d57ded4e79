"""Day-ahead energy plans for commercial campuses: `load` a spec, `compile` it, `solve` it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dr_compiler.version import __version__ as __version__

if TYPE_CHECKING:
    from dr_compiler.api import bill, compile, size, solve, write
    from dr_compiler.control.dispatcher import Dispatcher
    from dr_compiler.problems import InputError, NoPlanError
    from dr_compiler.results.files import open_results
    from dr_compiler.results.summary import summary_of
    from dr_compiler.spec import load

__all__ = [
    "Dispatcher",
    "InputError",
    "NoPlanError",
    "bill",
    "compile",
    "load",
    "open_results",
    "size",
    "solve",
    "summary_of",
    "write",
]

# Imported on first use, so that `drc --help` and worker processes start without linopy.
_EXPORTS = {
    "Dispatcher": "control.dispatcher",
    "InputError": "problems",
    "NoPlanError": "problems",
    "bill": "api",
    "compile": "api",
    "load": "spec",
    "open_results": "results.files",
    "size": "api",
    "solve": "api",
    "summary_of": "results.summary",
    "write": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
