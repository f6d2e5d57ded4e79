"""What was stored in one currency does not count in another."""

import json

import pytest

from dr_compiler.data.events import Event, EventSpan
from dr_compiler.live.savings import Saving
from tests.live.sites import hourly, site

DOLLARS = site(market=None, tariff={"energy": {"buy": "price"}})
EUROS = json.loads(json.dumps(DOLLARS).replace("USD", "EUR")) | {"currency": "EUR"}


@pytest.mark.parametrize("restarts", [False, True])
def test_prices_events_savings_and_plans(rig, restarts):
    rig.start(DOLLARS, "00:00").tick()
    rig.set_clock("2025-06-12T00:00")
    rig.post("grid_import", hourly("2025-06-11", [11] * 24, "kW"))
    rig.post("price", hourly("2025-06-12", [5], "USD/kWh"))
    now = rig.service.now()
    limit, dearer = (
        EventSpan(now, now + 3600, "limit", 50.0),
        EventSpan(now, now + 3600, "surcharge", 2.0),
    )
    rig.service.inputs.take_events([Event("a", 0, (limit, dearer)), Event("b", 0, (dearer,))], now)
    rig.tick()
    assert (rig.service.site.rates.buy[0, 0], Saving.so_far(rig.service.store).days) == (7, 1)

    rig.start(EUROS, "2025-06-12T00:00") if restarts else rig.write(EUROS)
    rig.tick()
    assert rig.service.site.rates.buy[0, 0] == 0.1
    assert [event.spans for event in rig.service.inputs.known.events] == [(limit,)]
    assert "prices in USD, and the spec's currency is now EUR" in rig.said("held")
    assert "made on prices in USD" in rig.said("plan")
    saving = Saving.so_far(rig.service.store)
    assert (saving.amount, saving.left_out) == (0, {"2025-06-11": "Its costs are in USD."})

    rig.post("price", hourly("2025-06-12", [4], "EUR/kWh"))
    assert rig.start(at="2025-06-12T00:00").service.site.rates.buy[0, 0] == 4
