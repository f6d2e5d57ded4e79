"""What the text of an event means."""

from xml.sax.saxutils import escape

import pytest

from tests.live.openadr.scripted import event, signal, tag
from tests.live.openadr.sites import effects

TEXTS = ["26.06.2015", "007", "1.10", ".", "-0", "true", "10.0.0.1", "a\nb", "<R&D>", "Größe"]


def test_texts_stay_texts(ven, server):
    answers = ven.start().hears(*(event(escape(x), comment=escape(x)) for x in TEXTS))
    assert sorted(name for name, *_ in answers) == sorted(TEXTS)
    assert (effects(ven.events).keys(), ven.problems) == (set(TEXTS), "")
    assert set(server.said("oadrCreatedEvent", "requestID")) == {("01",)}


def test_an_unusable_signal_beside_a_usable_one_is_noticed(ven):
    answers = ven.start().hears(event("a", signal(5, kind="delta"), signal(50)))
    assert answers == [("a", "0", "200", "optIn")]
    assert effects(ven.events) == {"a": [(0, 2, "limit", 48)]}
    assert "follows the event 'a' only in part" in ven.problems and "type delta" in ven.problems


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        (event("b", signal("NaN")), "454", "holds no number"),
        (event("b", signal(name="x-Dance")), "460", "x-Dance signal"),
        (event("b", start="2053-07-14T20:00:00"), "454", "has no time zone"),
        (event("b", start="9999-12-31T23:00:00Z"), "454", "cannot be read"),
        (event("b", lasting="-PT2H"), "454", "is negative"),
        (event("b", signal(lasting="-PT2H")), "454", "is negative"),
        (event("b", after="-PT5M"), "454", "is negative"),
        (event("b", after="P99999999999D"), "454", "cannot be read"),
        (event("b", after="P9000Y"), "454", "more than a day"),
    ],
    ids=range(9),
)
def test_a_bad_event_costs_no_other(ven, bad, code, words):
    answers = ven.start().hears(bad, event("a"))
    assert sorted(answers) == [("a", "0", "200", "optIn"), ("b", "0", code, "optOut")]
    assert effects(ven.events).keys() == {"a"} and words in ven.problems


@pytest.mark.parametrize(("scale", "value"), [("d", "5E5"), ("micro", "5e10"), ("T", "+5e-8")])
def test_a_power_may_have_any_scale(ven, scale, value):
    ac = tag("power:hertz", 60) + tag("power:voltage", 120) + tag("power:ac", "true")
    unit = tag(
        "power:powerReal",
        tag("power:itemDescription", "RealPower") + tag("power:itemUnits", "W"),
        tag("scale:siScaleCode", scale) + tag("power:powerAttributes", ac),
    )
    ven.start().hears(event("a", signal(value, unit=unit)))
    assert effects(ven.events) == {"a": [(0, 2, "limit", pytest.approx(48))]}


def test_only_an_event_that_asks_for_an_answer_gets_one(ven):
    assert ven.start().hears(event(answer="never")) == [] and ven.events
