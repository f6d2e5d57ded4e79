"""A digest of data as they were read. The files themselves may have changed since."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from dr_compiler.forecast.history import Records


def digest_of(records: Records, files: Iterable[Any]) -> str:
    """`files` are what the streams have read."""
    digest = hashlib.sha256("".join(file.digest for file in files).encode())
    for name, record in sorted(records.items()):
        digest.update(repr((name, record.description)).encode(errors="replace"))
        for values in vars(record).values():
            if isinstance(values, np.ndarray):
                digest.update(repr(values.shape).encode() + values.tobytes())
    return digest.hexdigest()
