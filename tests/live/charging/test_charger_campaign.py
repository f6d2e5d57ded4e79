"""A part of `python -m benchmarks.faults --chargers`."""

import pytest

from benchmarks.faults import chargers
from dr_compiler.live.charging.stations import Connector


@pytest.mark.parametrize(("seed", "kind"), list(enumerate([None, *chargers.KINDS])))
def test_each_kind_of_fault(seed, kind):
    result = chargers.run(seed, kind)
    assert result.failures() == [], result


def test_the_campaign_fails_a_service_that_forgets_what_is_not_connected(monkeypatch):
    most = Connector.most_until
    monkeypatch.setattr(
        Connector, "most_until", lambda x, time: most(x, time) if x.station.line else 0.0
    )
    assert "overloaded the feeder" in chargers.run(1, "charger cut off").failures()
