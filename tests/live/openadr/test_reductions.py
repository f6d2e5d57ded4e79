"""Events that ask for a reduction from a baseline."""

import pytest

from benchmarks.live_week.utility import VEN_NAME, Utility, signal
from dr_compiler.problems import InputError
from tests.campuses import content, spec_from
from tests.live.openadr.sites import START, effects, site
from tests.live.test_programs import enrolled


@pytest.fixture
def utility(closing):
    return closing(Utility())


def in_programs(utility, names, **keys):
    openadr = {"url": utility.url, "ven_name": VEN_NAME, "levels": {"2": {"limit": "60 kW"}}}
    whole = content(links={"openadr": openadr | keys})
    meter = {"meter": {"file": "meter.csv", "column": "kw", "unit": "kW"}}
    programs = {name: {"meter": "meter", "energy_price": "1 USD/kWh"} for name in names}
    return spec_from(whole | {"programs": programs, "series": whole.get("series", {}) | meter})


def test_the_only_program_takes_each_kind_of_reduction(utility, opened, eventually):
    signals = {
        "simple": signal("SIMPLE", "level", START, 1, 1, 3, 0, 2),
        "delta": signal("LOAD_DISPATCH", "delta", START, 1, -5, 0, 5),
        "factor": signal("LOAD_DISPATCH", "multiplier", START, 1, 1, 0.8),
        "bid": signal("BID_LOAD", "setpoint", START, 1, 20),
        "long": signal("LOAD_DISPATCH", "delta", START, 25, 5),
    }
    for name, each in signals.items():
        utility.announce(name, [each])
    links = opened(in_programs(utility, ["relief"]))
    eventually(lambda: len(utility.answers) == 5)
    assert effects(links.events()) == {
        "simple": [(3, 4, "limit", 60), (0, 2, "reduction", 0)],
        "delta": [(0, 1, "reduction", 0), (2, 3, "reduction", 0)],
        "factor": [(1, 2, "reduction", 0)],
        "bid": [(0, 1, "reduction", 0)],
    }
    assert [name for name, choice in utility.choices.items() if choice == "optOut"] == ["long"]


def test_the_market_context_says_whose_event_it_is(utility, opened, eventually):
    utility.announce("a", [signal("SIMPLE", "level", START, 1, 2)])
    links = opened(in_programs(utility, "xy", programs={"y": "oadr://test"}, market_context="z"))
    assert [x.program for x in eventually(links.events)[0].spans] == ["y"]
    with pytest.raises(InputError, match="there is no program 'z'"):
        in_programs(utility, "xy", programs={"z": "oadr://test"})


def test_with_no_program_for_it_the_key_to_add_is_named(utility, opened, eventually):
    utility.announce("a", [signal("LOAD_DISPATCH", "delta", START, 1, 5)])
    none, several = opened(site(utility)), opened(in_programs(utility, "xy"))
    eventually(lambda: "to the spec under `programs`" in str(none.problems()))
    eventually(lambda: "add 'oadr://test' to `programs`" in str(several.problems()))
    eventually(lambda: utility.choices == {"a": "optOut"})


def test_the_service_follows_one_as_it_changes(utility, rig, tmp_path, eventually):
    def ends():
        return [x["end"][11:16] for x in rig.get("events")["progress"]]

    links = {"openadr": {"url": utility.url, "ven_name": VEN_NAME}}
    rig.start(enrolled(tmp_path) | {"links": links}, "2053-07-14T15:00")
    for modification, end in enumerate(("21:00", "22:00")):
        asked = signal("LOAD_DISPATCH", "delta", START, modification + 1, 5)
        utility.announce("a", [asked], modification)
        eventually(lambda n=modification: ("a", n, "optIn") in utility.answers)
        assert ends() == [end]
    assert "only the utility" in rig.http.delete("/v1/events/a").text
    assert "is coming" in rig.http.get("/").text
    utility.cancel("a")
    eventually(lambda: not rig.service.inputs.known.events)
    assert ends() == []
