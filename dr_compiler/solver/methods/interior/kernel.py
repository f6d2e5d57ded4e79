"""Compiles the inner loops with numba, which keeps the machine code for later runs."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array

Vector = Annotated[Array, numba.float64[::1]]
Table = Annotated[Array, numba.float64[:, ::1]]
Places = Annotated[NDArray[np.uint32], numba.uint32[::1]]
"""Without a sign, so that no loop has to ask whether an index counts from the end."""
Number = Annotated[float, numba.float64]

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def kernel(function: _F) -> _F:
    """Compiles it now, for the types above with which its arguments are annotated."""
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(get_args(hint)[1] for name, hint in hints.items() if name != "return")
    try:
        compiled = numba.njit(signature, cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):  # There is no folder that can take the cache.
        compiled = numba.njit(signature, **_OPTIONS)(function)
    return cast(_F, compiled)


def places(values: Any) -> Places:
    """Indices of 32 bits, as sparse matrices have them, are not copied."""
    values = np.ascontiguousarray(values)
    return values.view(np.uint32) if values.dtype == np.int32 else values.astype(np.uint32)
