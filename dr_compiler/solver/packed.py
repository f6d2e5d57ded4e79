"""Keeps what is large, repetitive and seldom needed in a tenth of its memory."""

import pickle
import zlib
from functools import lru_cache
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class Packed(Generic[_T]):
    def __init__(self, value: _T) -> None:
        self._bytes = zlib.compress(pickle.dumps(value, -1), 1)

    def open(self) -> _T:
        """The copy is shared until another is opened, so it must not be changed."""
        value: _T = _unpacked(self._bytes)
        return value


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))
