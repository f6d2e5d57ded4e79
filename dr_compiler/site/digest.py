"""A digest of data as they were read. The files themselves may have changed since."""

import hashlib

import numpy as np

from dr_compiler.data.rates.record import RateRecord
from dr_compiler.forecast.history import Records


def digest_of(records: Records, rate: RateRecord | None) -> str:
    digest = hashlib.sha256(rate.digest.encode() if rate else b"")
    for name, record in sorted(records.items()):
        digest.update(repr((name, record.description)).encode(errors="replace"))
        for values in vars(record).values():
            if isinstance(values, np.ndarray):
                digest.update(repr(values.shape).encode() + values.tobytes())
    return digest.hexdigest()
