import io

import pandas as pd
import pytest

from dr_compiler.live.web import bids
from tests.live.sites import on_a_tariff, site


@pytest.mark.parametrize(
    ("day", "hours", "second"),
    [
        ("2025-06-11", 24, ["01:00", "02:00", "03:00"]),
        ("2025-03-30", 23, ["01:00 UTC+01:00", "03:00 UTC+02:00", "04:00 UTC+02:00"]),
        ("2025-10-26", 25, ["01:00 UTC+02:00", "02:00 UTC+02:00", "02:00 UTC+01:00"]),
    ],
)
def test_the_table_has_each_hour_once_also_when_the_clocks_change(rig, day, hours, second):
    answer = rig.start(site(timezone="Europe/Berlin"), f"{day}T08:00").http.get("/v1/plan.csv")
    table, plan = pd.read_csv(io.StringIO(answer.text)), rig.get("plan")
    assert f"bid-{day}.csv" in answer.headers["content-disposition"]
    assert (len(table), list(table.time), list(table.bid_kw)) == (
        hours,
        plan["time"],
        plan["bid_kw"],
    )
    start, end = (pd.to_datetime(table[name], utc=True) for name in ("time", "end"))
    assert set(end - start) == {pd.Timedelta(hours=1)}
    assert [step.time for step in bids.by_the_clock(plan)[1:4]] == second


def test_with_no_market_the_bid_is_empty_and_a_plan_to_come_is_refused(rig):
    text = rig.start(on_a_tariff()).http.get("/v1/plan.csv?day=2025-06-11").text
    table = pd.read_csv(io.StringIO(text))
    assert table.bid_kw.isna().all() and list(table.import_kw) == rig.get("plan")["import_kw"]
    assert "It is made from" in rig.get("plan.csv?day=tomorrow", 404)["errors"][0]["message"]
