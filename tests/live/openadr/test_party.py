"""The registration, and the messages other than events."""

import threading

import pytest
from aiohttp import web

from tests.live.openadr.scripted import event, payload, response, tag

REQUEST, REPORT = tag("p:requestID", "0.1.2"), tag("reportRequestID", "r")


def registrations(server):
    return server.said("oadrCreatePartyRegistration", "registrationID", "venID")


def report_request(name):
    times = [tag(f"{x}/x:duration", "PT1M") for x in ("x:granularity", "reportBackDuration")]
    wanted = tag("specifierPayload", tag("rID", "x"), tag("readingType", "Direct Read"))
    specifier = tag("reportSpecifier", tag("reportSpecifierID", name), *times, wanted)
    return tag("o:oadrReportRequest", REPORT, specifier)


def test_the_registration_outlasts_a_restart(ven, server):
    server.ven_id, server.events = "0042", [event(target=tag("venID", "0042"))]
    ven.start().start()
    assert registrations(server) == [(None, None), ("001", "0042")]
    assert ven.events and ven.problems == ""


def test_a_registration_that_drc_lost_is_asked_for(ven, server):
    ven.start().disk.clear()
    assert "it answers 452" in ven.start().problems
    server.tells_registration = True
    assert ven.start().problems == "" and server.registrations == 1


def test_a_registration_that_the_server_lost_is_made_anew(ven, server):
    ven.start()
    server.registration = None
    assert ven.start().start().problems == ""
    assert [name for name, _ in registrations(server)] == [None, "001", None, "002"]


def test_a_server_in_trouble_costs_no_registration(ven, server):
    ven.start()
    server.replies["oadrCreatePartyRegistration"] = lambda: web.Response(status=503)
    assert "503" in ven.start().problems
    server.replies.clear()
    assert ven.start().problems == ""
    assert [name for name, _ in registrations(server)] == [None, "001", "001"]


def test_another_name_does_not_use_the_registration(ven, server):
    ven.start().start(ven_name="Jones")
    assert registrations(server) == [(None, None)] * 2


@pytest.mark.parametrize("stored", ["", [1], {"version": 2}])
def test_a_memory_that_cannot_be_read_is_left_behind(ven, log, stored):
    ven.disk["openadr"] = stored
    assert ven.start().problems == "" and "cannot read what it stored" in log.text


def test_the_disk_never_holds_up_the_event_loop(ven):
    threads = set()

    class Disk(dict):
        def __setitem__(self, name, value):
            threads.add(threading.current_thread())

    ven.disk = Disk()
    ven.start().hears(event())
    assert threads and ven.call(threading.current_thread) not in threads


@pytest.mark.parametrize("control", [True, False])
@pytest.mark.parametrize(
    ("kind", "content", "answer", "code"),
    [
        ("oadrRegisterReport", "", "oadrRegisteredReport", "200"),
        ("oadrUpdateReport", "", "oadrUpdatedReport", "200"),
        ("oadrCreateReport", report_request("usage"), "oadrCreatedReport", "452"),
        ("oadrCancelReport", REPORT + tag("p:reportToFollow", 0), "oadrCanceledReport", "200"),
    ],
    ids=range(4),
)
def test_each_message_about_reports_is_answered(ven, server, kind, content, answer, code, control):
    ven.start(control).poll(payload(kind, REQUEST, content))
    said = server.said(answer, "service", "requestID", "responseCode")
    assert (said, ven.problems) == ([("EiReport", "0.1.2", code)], "")


def test_the_list_of_reports_is_sent_again_on_request(ven, server):
    ven.start().poll(payload("oadrCreateReport", REQUEST, report_request("METADATA")))
    assert server.said("oadrCreatedReport", "responseCode") == [("200",)]
    assert len(server.said("oadrRegisterReport")) == 2


def test_a_report_that_is_asked_for_at_the_start_is_declined(ven, server):
    asking = payload("oadrRegisteredReport", response(), report_request("usage"))
    server.replies["oadrRegisterReport"] = lambda: asking
    ven.start()
    assert server.said("oadrCreatedReport", "responseCode") == [("452",)]


def test_a_server_without_reports_still_gives_events(ven, server):
    server.replies["oadrRegisterReport"] = lambda: web.Response(status=404)
    server.events = [event()]
    assert ven.start().events and ven.problems == ""


def test_a_request_to_register_again_is_followed(ven, server):
    server.replies["oadrResponse"] = str
    ven.start().poll(payload("oadrRequestReregistration", tag("venID", server.ven_id)))
    assert server.said("oadrResponse", "service") == [("EiRegisterParty",)]
    assert (registrations(server)[-1][0], ven.problems) == ("001", "")


def test_only_its_own_registration_can_be_cancelled(ven, server):
    ven.start()
    for name in ("1", "001"):
        assert ven.problems == ""
        ven.poll(payload("oadrCancelPartyRegistration", REQUEST, tag("registrationID", name)))
    assert server.said("oadrCanceledPartyRegistration", "responseCode") == [("452",), ("200",)]
    assert "has cancelled the registration" in ven.problems
    server.registration = None
    ven.start()
    assert [name for name, _ in registrations(server)] == [None, None]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("", "an empty answer"),
        ("<html>Log in first</html>", "is not OpenADR 2.0b"),
        ("Log in first", "is not OpenADR 2.0b"),
        (payload("oadrResponse", response(463)), "it answers 463"),
        (payload("oadrPoll", tag("venID")), "with oadrPoll"),
    ],
    ids=range(5),
)
def test_an_answer_that_makes_no_sense_cancels_no_event(ven, reply, words):
    ven.start().hears(event())
    ven.poll(reply)
    assert ven.events and words in ven.problems
    ven.poll()
    assert ven.events and ven.problems == ""


def test_a_refused_answer_keeps_no_other_from_being_sent(ven, server):
    server.replies["oadrCreatedEvent"] = lambda: payload("oadrResponse", response(452))
    assert len(ven.start().hears(event("a"), event("b"))) == 2 and "452" in ven.problems


@pytest.mark.parametrize("control", [True, False])
def test_monitoring_warns_in_the_log_and_leaves_health_alone(ven, log, control):
    ven.start(control).poll()
    assert log.text.count("takes that controller's events") == (not control)
    assert ven.problems == ""
