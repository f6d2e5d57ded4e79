"""Against openleadr's own server on loopback."""

import json

import pytest
from openleadr import objects, utils

from benchmarks.live_week.utility import Utility, signal
from dr_compiler.data.events import Event
from dr_compiler.problems import InputError
from tests.live.openadr.sites import START, effects, identity, site


def limit(kw, hours=2):
    return [signal("LOAD_DISPATCH", "setpoint", START, hours, kw)]


@pytest.fixture
def utility(closing):
    return closing(Utility())


def test_an_event_comes_changes_and_goes(utility, opened, clock, eventually, capsys):
    kept = []
    links = opened(site(utility), keep=kept.append)
    for name in "abc":
        utility.announce(name, limit(50))
    eventually(lambda: len(utility.answers) == 3)
    assert effects(kept[-1]) == {name: [(0, 2, "limit", 48)] for name in "abc"}
    utility.announce("a", limit(40, hours=3), modification=1)
    eventually(lambda: ("a", 1, "optIn") in utility.answers)
    assert effects(links.events())["a"] == [(0, 3, "limit", 38)]
    utility.cancel("b")
    eventually(lambda: effects(kept[-1]).keys() == {"a", "c"})
    utility.leave_out("c")
    eventually(lambda: effects(links.events()).keys() == {"a"})
    clock.advance(8 * 60)
    assert (links.events(), capsys.readouterr().out) == ([], "")
    # The server refuses an answer that crosses its own change, until the next poll.
    eventually(lambda: not links.problems())


def test_each_signal_becomes_a_limit_or_a_price_or_is_declined(utility, opened, eventually):
    ac = objects.PowerAttributes(60, 120, True)
    megawatts = objects.Measurement("powerReal", "RealPower", "W", [], "M", ac)
    euros = objects.Measurement("currencyPerKWh", "currencyPerKWh", "EUR", [], "none")
    signals = {
        "simple": signal("SIMPLE", "level", START, 1, 1, 0, 2),
        "power": signal("LOAD_DISPATCH", "setpoint", START, 1, 0.0625, measurement=megawatts),
        "share": signal("LOAD_CONTROL", "x-loadControlCapacity", START, 1, 0.75),
        "price": signal("ELECTRICITY_PRICE", "price", START, 1, -0.25),
        "factor": signal("ELECTRICITY_PRICE", "priceMultiplier", START, 0, 3),
        "level": signal("SIMPLE", "level", START, 1, 3),
        "delta": signal("LOAD_DISPATCH", "delta", START, 1, 5),
        "euros": signal("ELECTRICITY_PRICE", "price", START, 1, 2, measurement=euros),
    }
    for name, each in signals.items():
        utility.announce(name, [each], priority=int(name == "factor"))
    utility.announce("test", limit(5), test_event=True)
    links = opened(site(utility))
    eventually(lambda: len(utility.answers) == 9)
    assert effects(links.events()) == {
        "simple": [(0, 1, "surcharge", 0.5), (2, 3, "limit", 58), (2, 3, "price", 1)],
        "power": [(0, 1, "limit", 60.5)],
        "share": [(0, 1, "limit", 73)],
        "price": [(0, 1, "price", -0.25)],
        "factor": [(0, 366 * 24, "price_factor", 3)],
    }
    assert links.events()[-1].id == "factor"
    declined = {name for name, _, choice in utility.answers if choice == "optOut"}
    assert declined == {"level", "delta", "euros", "test"}
    for words in ("what level 3 means", "of the type delta", "is in EUR", "it is a test"):
        assert words in " ".join(links.problems())


def test_monitoring_promises_nothing(utility, opened, eventually):
    links = opened(site(utility), control=False)
    for name in "ab":
        utility.announce(name, limit(50))
        eventually(lambda name=name: name in effects(links.events()))
    assert utility.answers == []


def test_a_site_that_is_handed_back_promises_nothing(utility, opened, eventually):
    handed_back = False
    utility.announce("a", limit(50))
    links = opened(site(utility), handed_back=lambda: handed_back)
    eventually(lambda: utility.choices == {"a": "optIn"})
    handed_back = True
    eventually(lambda: utility.choices == {"a": "optOut"})
    utility.announce("b", limit(40))
    utility.announce("c", limit(30))
    eventually(lambda: utility.choices == dict.fromkeys("abc", "optOut"))
    utility.cancel("c")
    eventually(lambda: utility.choices["c"] == "optIn")
    handed_back = False
    eventually(lambda: utility.choices == dict.fromkeys("abc", "optIn"))
    assert effects(links.events()).keys() == {"a", "b"}


def test_events_outlast_a_restart_and_the_servers_absence(utility, opened, eventually):
    stored, spec = [], site(utility)
    utility.announce("a", limit(50))
    first = opened(spec, keep=lambda events: stored.append([x.as_json() for x in events]))
    eventually(lambda: utility.answers)
    first.close()
    utility.stop()
    links = opened(spec, events=map(Event.from_json, json.loads(json.dumps(stored[-1]))))
    eventually(lambda: "The events that drc has stay in force" in str(links.problems()))
    assert effects(links.events()) == {"a": [(0, 2, "limit", 48)]}
    utility.start()
    eventually(lambda: not links.events() and not links.problems())


def test_an_event_is_answered_only_once_it_is_stored(utility, opened, eventually):
    full = True

    def keep(events):
        if full:
            raise OSError("the disk is full")

    utility.announce("a", limit(50))
    links = opened(site(utility), keep=keep)
    eventually(lambda: "the disk is full" in str(links.problems()))
    assert utility.answers == [] and links.events()
    full = False
    eventually(lambda: utility.answers and not links.problems())


def test_a_name_that_is_refused_is_shown(utility, opened, eventually):
    links = opened(site(utility, ven_name="Jones"))
    eventually(lambda: "does not accept the name 'Jones'" in str(links.problems()))


def test_both_sides_prove_who_they_are(closing, opened, eventually, tmp_path):
    (ours, key), (theirs, their_key) = identity(tmp_path, "ven"), identity(tmp_path, "vtn")
    utility = closing(Utility(http_cert=theirs, http_key=their_key, http_ca_file=ours))
    utility.fingerprint = utils.certificate_fingerprint((tmp_path / "ven.crt").read_bytes())
    utility.announce("a", limit(50))
    keys = {"certificate": ours, "key": key, "messages": "signed"}
    wary = opened(site(utility, **keys, authority=ours))
    eventually(lambda: "certificate verify failed" in str(wary.problems()))
    assert wary.events() == []
    opened(site(utility, **keys, authority=theirs))
    eventually(lambda: utility.answers == [("a", 0, "optIn")])
    with pytest.raises(InputError, match="`certificate` cannot be used"):
        opened(site(utility, certificate=ours, key=their_key))
