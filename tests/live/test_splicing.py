import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dr_compiler.data import splicing
from dr_compiler.live.history import adding, stored
from dr_compiler.live.store import Store
from dr_compiler.spec.quantities.units import Dimension


@st.composite
def records(draw):
    edges = sorted(draw(st.sets(st.integers(0, 30), min_size=2)))
    rows = sorted(draw(st.sets(st.integers(0, len(edges) - 2), min_size=1)))
    values = [draw(st.integers(0, 99)) for _ in rows]
    starts, ends = [edges[n] for n in rows], [edges[n + 1] for n in rows]
    return splicing.readings(starts, ends, values, Dimension.POWER)


def painted(*layers):
    seconds = np.full(30, -1.0)
    for record in layers:
        for start, end, value in zip(record.starts, record.ends, record.values, strict=True):
            seconds[start:end] = value
    return seconds.tolist()


@settings(deadline=None, max_examples=50)
@given(st.lists(records(), min_size=1, max_size=4))
def test_each_second_has_the_latest_reading_in_memory_and_on_disk(tmp_path_factory, layers):
    store, readings = Store(tmp_path_factory.mktemp("store") / "a.sqlite"), {}
    for layer in layers:
        readings, changes = adding(readings, {"load": layer})
        store.write(*changes)
    for record in (readings["load"], stored(store)["load"]):
        assert painted(record) == painted(*layers)
        assert (record.starts[1:] >= record.ends[:-1]).all()
    store.close()


def test_sessions_that_are_sent_again_are_not_doubled(tmp_path):
    store, log = Store(tmp_path / "a.sqlite"), {}
    for new in (([1, 1, 5], [4, 4, 9], [7, 7, np.nan]), ([1, 1], [4, 3], [7, 6])):
        log, changes = adding(log, {"cars": splicing.sessions(*new)})
        store.write(*changes)
    for record in (log["cars"], stored(store)["cars"]):
        assert record.departures.tolist() == [3, 4, 9]
        np.testing.assert_equal(record.energy, [6, 7, np.nan])
    store.close()
