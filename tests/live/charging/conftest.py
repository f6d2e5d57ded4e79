from contextlib import ExitStack

import pytest

from benchmarks.faults.chargers import CarPark, spec_of


@pytest.fixture
def parked(tmp_path):
    """Starts a service at 08:00 and connects its chargers. The first speaks 1.6, the next 2.0.1."""
    with ExitStack() as stack:

        def start(chargers=2, feeder=14, *, control=True, keys=(), change=bool, **simulated):
            spec = spec_of(chargers, feeder, tmp_path, **dict(keys))
            change(spec)
            site = CarPark(tmp_path, spec, stack, **simulated)
            site.start(control=control)
            site.step()
            return site

        yield start
