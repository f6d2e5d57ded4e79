"""Reports of usage."""

import datetime as dt

import numpy as np
import pytest
from aiohttp import web

from benchmarks.live_week.utility import VEN_NAME, Utility
from dr_compiler.data import splicing
from dr_compiler.spec.quantities.units import Dimension
from tests.live.openadr.scripted import event, payload, response, tag
from tests.live.sites import hourly, site


def asking(every="PT30M", start=None, lasting="PT0S", reading="energy"):
    window = tag("x:dtstart/x:date-time", start) + tag("x:duration/x:duration", lasting)
    specifier = tag(
        "reportSpecifier",
        tag("reportSpecifierID", "usage") + tag("x:granularity/x:duration", "PT15M"),
        tag("reportBackDuration/x:duration", every),
        tag("reportInterval/x:properties", window) if start else "",
        tag("specifierPayload", tag("rID", reading), tag("readingType", "Direct Read")),
    )
    request = tag("o:oadrReportRequest", tag("reportRequestID", "r"), specifier)
    return payload("oadrCreateReport", tag("p:requestID", "1"), request)


def last_sent(server):
    """The time and the value of each report's last interval."""
    said = server.said("oadrUpdateReport", "date-time", "value")
    return [(time[11:16], float(value)) for time, value in said]


@pytest.fixture
def metered(ven, clock):
    """It is 15:00 UTC. From 14:00 on, the quarter hours have 1, 2, 3 ... kWh."""
    edges = int(clock().timestamp()) + 900 * np.arange(-4, 13)
    ven.meter = splicing.readings(edges[:-1], edges[1:], 4 * np.arange(1, 17), Dimension.POWER)
    return ven.start()


def test_openleadr_gets_the_screened_readings_once(rig, closing, eventually):
    utility = closing(Utility())
    utility.wanted = dt.timedelta(minutes=30)
    rig.start(site(links={"openadr": {"url": utility.url, "ven_name": VEN_NAME}}))
    eventually(lambda: "no meter gives readings" in rig.said("equipment"))
    rig.start(at="11:00")
    assert rig.post("grid_import", hourly("2025-06-11T08:00", [8, 1e6, -2], "kW"))["held_count"]
    eventually(lambda: len(utility.usage["kW"]) == len(utility.usage["kWh"]) == 4)
    sent = [(f"{time:%H:%M}", kwh) for time, kwh in utility.usage["kWh"]]
    assert sent == [("08:00", 4), ("08:30", 4), ("10:00", -1), ("10:30", -1)]
    assert [kw for _, kw in utility.usage["kW"]] == [8, 8, -2, -2]


def test_a_report_comes_when_it_is_due_until_it_is_cancelled(metered, server, clock):
    metered.poll(asking())
    assert server.said("oadrCreatedReport", "responseCode", "reportRequestID") == [("200", "r")]
    for _ in range(3):
        clock.advance(15)
        metered.poll()
    assert last_sent(server) == [("15:15", 6)]
    content = tag("p:requestID", "2"), tag("reportRequestID", "r"), tag("p:reportToFollow", "true")
    metered.poll(payload("oadrCancelReport", *content))
    clock.advance(60)
    metered.poll()
    assert last_sent(server) == [("15:15", 6), ("15:30", 7)]


@pytest.mark.parametrize(
    ("window", "last"), [((), ("14:45", 4)), (("2053-07-14T14:00:00Z", "PT30M"), ("14:15", 2))]
)
def test_a_single_report_comes_once(metered, server, clock, window, last):
    metered.poll(asking("PT0S", *window))
    clock.advance(60)
    metered.poll()
    assert last_sent(server) == [last]


def test_a_report_that_fails_is_sent_again_and_events_go_on(metered, server, clock):
    server.replies["oadrUpdateReport"] = lambda: web.Response(status=500)
    metered.poll(asking())
    clock.advance(30)
    assert metered.hears(event()) and "did not take a report" in metered.problems
    server.replies.clear()
    assert metered.start().problems == "" and last_sent(server) == [("15:15", 6)] * 2


def test_a_report_that_is_refused_ends(metered, server, clock, log):
    server.replies["oadrUpdateReport"] = lambda: payload("oadrUpdatedReport", response(452))
    metered.poll(asking())
    for _ in range(2):
        clock.advance(30)
        metered.poll()
    assert last_sent(server) == [("15:15", 6)] and "ends the report 'r'" in log.text


@pytest.mark.parametrize(
    ("keys", "reading"), [({"reports": "none"}, "power"), ({"control": False}, "power"), ({}, "x")]
)
def test_what_is_not_offered_is_refused(metered, server, clock, keys, reading):
    metered.start(**keys).poll(asking("PT0S", reading=reading))
    assert server.said("oadrCreatedReport", "responseCode") == [("452",)] and not last_sent(server)
