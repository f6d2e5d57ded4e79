"""Modifications, cancellations and randomised starts."""

import pytest

from tests.live.openadr.scripted import event, signal
from tests.live.openadr.sites import START, effects

OLD, NEW = event("a", signal(10), number=1), event("a", signal(40), number=2)
STALE = [("a", "1", "450", "optOut")]
HOUR = 3600


def delay(ven):
    return ven.events[0].start - START.timestamp()


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("stale", [OLD, event(number=1, status="cancelled")], ids=["old", "cancel"])
def test_an_older_modification_replaces_no_newer_one(ven, server, stale, restart):
    ven.start().hears(NEW)
    if restart:
        server.events = [stale]
        ven.start()
    assert ven.hears(stale) == STALE
    assert effects(ven.events) == {"a": [(0, 2, "limit", 38)]}
    assert "ignores modification 1 of the event 'a'" in ven.problems
    assert ven.hears(NEW) == [("a", "2", "200", "optIn")] and ven.problems == ""


def test_of_two_modifications_in_one_message_the_newer_counts(ven):
    assert sorted(ven.start().hears(NEW, OLD)) == [*STALE, ("a", "2", "200", "optIn")]
    assert [each.modification for each in ven.events] == [2]


@pytest.mark.parametrize("number", [1, 2])
def test_a_cancelled_event_stays_cancelled(ven, number):
    ven.start().hears(OLD)
    assert ven.hears(event(number=number, status="cancelled")) == [
        ("a", str(number), "200", "optIn")
    ]
    ven.hears()
    assert ven.start().hears(OLD) == STALE and ven.events == []
    ven.hears(event(number=3))
    assert ven.events


def test_an_event_that_was_left_out_may_come_back_but_not_older(ven):
    ven.start().hears(NEW)
    ven.hears()
    assert ven.hears(OLD) == STALE and ven.events == []
    ven.hears(NEW)
    assert ven.events


def test_an_event_that_the_release_stored_keeps_its_modification(ven, server):
    span = {"start": START.timestamp(), "end": START.timestamp() + HOUR, "effect": "limit"}
    ven.disk["events"] = [{"id": "a", "modification": 2, "spans": [span | {"value": 6.0}]}]
    server.events = [OLD]
    assert effects(ven.start().events) == {"a": [(0, 1, "limit", 6)]}


def test_an_id_is_free_again_for_a_later_event(ven, clock):
    ven.start().hears(NEW)
    clock.advance(8 * 60)
    assert ven.hears(event("a", signal(lasting="PT9H"), number=1, lasting="PT9H")) == STALE
    clock.advance(24 * 60)
    assert ven.hears(event(start="2053-07-16T20:00:00Z")) == [("a", "0", "200", "optIn")]


def test_what_is_long_over_is_forgotten(ven, clock):
    ven.start().hears(event("hot-day"))
    assert "hot-day" in str(ven.disk["openadr"])
    clock.advance(9 * 24 * 60)
    ven.hears()
    assert "hot-day" not in str(ven.disk["openadr"])


def test_a_kept_event_keeps_its_priority(ven):
    ven.start().hears(event("a", number=2, priority=1), event("b", priority=2))
    ven.hears(event("a", number=1, priority=3), event("b", priority=2))
    assert [each.id for each in ven.events] == ["b", "a"]


def test_starts_are_spread_over_their_window(ven):
    ven.start().hears(*(event(f"e{n}", after="PT1H", answer="never") for n in range(40)))
    delays = [each.start - START.timestamp() for each in ven.events]
    assert 0 <= min(delays) < HOUR / 4 and 3 * HOUR / 4 < max(delays) <= HOUR
    assert {each.end - each.start for each in ven.events} == {2 * HOUR}


def test_a_site_keeps_its_own_delay(ven, server):
    ven.start().hears(event(after="PT1H"))
    first = delay(ven)
    ven.hears(event("a", signal(30), number=1, after="PT1H"))
    assert delay(ven) == first > 0 and delay(ven.start()) == first
    ven.hears(event(number=2, after="PT0S"))
    assert delay(ven) == 0
    server.events, server.registration = [event(after="PT1H")], None
    assert delay(ven.start(ven_name="Jones")) not in (0, first)


@pytest.mark.parametrize("listed", [[], [event(number=1, status="cancelled", after="PT1H")]])
def test_a_cancellation_is_delayed_as_the_start_was(ven, clock, listed):
    ven.start().hears(event(after="PT1H"))
    late = delay(ven)
    clock.advance(6 * 60)
    ven.hears(*listed)
    end = clock().timestamp() + late
    clock.advance(late / 120)
    assert [each.end for each in ven.start().events] == [end]
    clock.advance(late / 120)
    assert ven.events == []


def test_an_event_that_is_cancelled_before_its_own_start_never_starts(ven, clock):
    ven.start().hears(event(after="PT1H"))
    clock.advance(5 * 60 + delay(ven) / 120)
    ven.hears()
    assert ven.events == []


def test_a_delayed_event_outlasts_its_completion_on_the_server(ven, clock):
    ven.start().hears(event(after="PT1H"))
    before = ven.events
    clock.advance(7 * 60)
    assert ven.hears(event(status="completed", after="PT1H")) == []
    assert ven.events == before
