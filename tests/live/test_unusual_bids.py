"""A bid that is far from the site's usual one."""

import datetime as dt

import pytest

from dr_compiler.live.unusual_bids import unusual
from dr_compiler.spec import load
from tests.campuses import write_spec
from tests.live.sites import hourly, site, with_a_measured_load

MONDAY, FRIDAY, SATURDAY = (dt.date(2025, 6, day) for day in (2, 6, 7))
FLAT, ARBITRAGE = [10] * 24, [20, 20, 0, 0] + [10] * 20
OPEN, SHUT = [10] * 12 + [60] * 12, [8] * 24
SPIKE, SALE, NOTHING = [100, *FLAT[1:]], [-100, *FLAT[1:]], [0] * 24


@pytest.mark.parametrize(
    ("first", "bids", "warned"),
    [
        (MONDAY, [FLAT, FLAT, FLAT, ARBITRAGE, FLAT], []),
        (FRIDAY, [OPEN, SHUT, SHUT, OPEN, OPEN], []),
        (SATURDAY, [SHUT, SHUT, OPEN, OPEN], []),
        (MONDAY, [FLAT, SPIKE, SPIKE, FLAT, SPIKE], [1, 2, 4]),
        (MONDAY, [FLAT, SALE, NOTHING, [24] * 24], [1, 2, 3]),
        (FRIDAY, [FLAT, SPIKE], [1]),
        (MONDAY, [FLAT, SPIKE, SPIKE, SPIKE, SPIKE], [1, 2, 3]),
    ],
    ids=["arbitrage", "weekend", "week", "spikes", "others", "first day off", "a new pattern"],
)
def test_which_days_get_a_warning(tmp_path, first, bids, warned):
    spec, plans = load(write_spec(tmp_path, site())), []
    for number, bid in enumerate(bids):
        plan = {"day": str(first + dt.timedelta(number)), "bid_kw": bid}
        plans.append(plan | {"warnings": unusual(plan, plans, spec)})
    assert [number for number, plan in enumerate(plans) if plan["warnings"]] == warned


def test_the_plan_and_health_have_it(rig):
    rig.start(with_a_measured_load(rig.folder)).tick()
    rig.post("load", hourly("2025-06-09", [80] * 56, "kW"))
    rig.tick("09:30")
    (warning,) = rig.get("plan?day=tomorrow")["warnings"]
    assert "its highest step is" in warning and warning in rig.said("plan")
