"""Whom an event is for."""

import pytest

from benchmarks.live_week.utility import VEN_ID
from tests.live.openadr.scripted import event, signal, tag
from tests.live.openadr.sites import effects

RING = "gml:FeatureCollection/gml:location/gml:Polygon/gml:exterior/gml:LinearRing/gml:posList"
ENDS = tag("power:pointOfReceipt", "A") + tag("power:pointOfDelivery", "B")
TARGETS = {
    "aggregated_pnode": ("zone", tag("power:aggregatedPnode/power:node", "zone")),
    "end_device_asset": ("Pool_Pump", tag("power:endDeviceAsset/power:mrid", "Pool_Pump")),
    "meter_asset": ("0042", tag("power:meterAsset/power:mrid", "0042")),
    "pnode": ("1.2.3", tag("power:pnode/power:node", "1.2.3")),
    "service_area": ("1 2 3 4", tag(f"emix:serviceArea/{RING}", "1 2\n  3 4")),
    "service_delivery_point": ("x", tag("power:serviceDeliveryPoint/power:node", "x")),
    "service_location": ("5 6", tag(f"power:serviceLocation/{RING}", "5 6")),
    "transport_interface": ("A B", tag("power:transportInterface", ENDS)),
    "group_id": ("007", tag("groupID", "007")),
    "group_name": ("Pools & spas", tag("groupName", "Pools &amp; spas")),
    "resource_id": ("pool-pumps", tag("resourceID", "pool-pumps")),
    "party_id": ("true", tag("partyID", "true")),
}
OURS, THEIRS = tag("venID", VEN_ID), tag("venID", "ven-2")
PUMPS, GROUP, RESOURCE = (TARGETS[x][1] for x in ("end_device_asset", "group_id", "resource_id"))
FOLLOWED, DECLINED = [("a", "0", "200", "optIn")], [("a", "0", "462", "optOut")]


@pytest.mark.parametrize("key", TARGETS)
def test_a_target_is_declined_until_the_spec_names_it(ven, key):
    name, target = TARGETS[key]
    assert ven.start().hears(event(target=target)) == DECLINED
    assert ven.events == [] and f"{key} '{name}'" in ven.problems and "targets" in ven.problems
    assert ven.start(targets={key: "another"}).hears(event(target=target)) == DECLINED
    assert ven.start(targets={key: ["another", name]}).hears(event(target=target)) == FOLLOWED
    assert (effects(ven.events), ven.problems) == ({"a": [(0, 2, "limit", 48)]}, "")


@pytest.mark.parametrize(
    ("target", "ours", "answer"),
    [
        ("", {}, FOLLOWED),
        (tag("groupID"), {}, FOLLOWED),
        (THEIRS + OURS, {}, FOLLOWED),
        (THEIRS, {}, DECLINED),
        (GROUP + OURS, {}, FOLLOWED),
        (GROUP + THEIRS, {}, DECLINED),
        (GROUP + THEIRS, {"group_id": "007"}, FOLLOWED),
        (GROUP, {"group_id": "7", "party_id": "007"}, DECLINED),
        (RESOURCE + OURS, {}, DECLINED),
        (PUMPS + OURS, {}, DECLINED),
        (TARGETS["meter_asset"][1] + OURS, {}, DECLINED),
        (GROUP + RESOURCE, {"group_id": "007"}, DECLINED),
        (PUMPS + tag("resourceID", "site"), {"resource_id": "site"}, DECLINED),
        (RESOURCE + tag("resourceID", "site") + OURS, {"resource_id": "site"}, FOLLOWED),
    ],
    ids=range(14),
)
def test_one_match_is_enough_unless_the_event_is_for_a_part_of_the_site(ven, target, ours, answer):
    assert ven.start(targets=ours).hears(event(target=target)) == answer
    assert bool(ven.events) == (answer == FOLLOWED)


def test_a_signal_for_a_class_of_devices_does_not_limit_the_site(ven):
    pumps, price = signal(0, target=PUMPS), signal(2, "ELECTRICITY_PRICE", "price")
    assert ven.start().hears(event("a", pumps, target=OURS)) == DECLINED
    assert ven.hears(event("a", pumps, price, target=OURS)) == FOLLOWED
    assert effects(ven.events) == {"a": [(0, 2, "price", 2)]}
    assert "only in part" in ven.problems and "end_device_asset 'Pool_Pump'" in ven.problems
    ven.start(targets={"end_device_asset": "Pool_Pump"})
    assert (len(ven.events[0].spans), ven.problems) == (2, "")


def test_the_spec_may_name_its_programs(ven, log):
    events = event("a", program="oadr://peak"), event("b", program="oadr://pools")
    ven.start().hears(*events)
    ven.hears(*events)
    assert (effects(ven.events).keys(), ven.problems) == ({"a", "b"}, "")
    assert log.text.count("'oadr://pools'") == 1 and "`market_context`" in log.text
    answers = ven.start(market_context="oadr://peak").hears(*events)
    assert answers == [*FOLLOWED, ("b", "0", "462", "optOut")]
    assert effects(ven.events).keys() == {"a"}
    assert "'oadr://pools'" in ven.problems and "market_context" in ven.problems


def test_the_notice_of_a_declined_event_ends_with_the_event(ven, clock):
    ven.start().hears(event(target=RESOURCE))
    clock.advance(6 * 60 + 59)
    assert "declines the event 'a'" in ven.problems
    clock.advance(1)
    assert ven.problems == ""
