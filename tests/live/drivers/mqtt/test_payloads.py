import pytest

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.mqtt.inbox import Arrival, Inbox
from dr_compiler.live.drivers.mqtt.payloads import command_for, number_in, release_for
from dr_compiler.spec.sections.links.mqtt import MqttPoint


def point(**keys):
    return MqttPoint(topic="t", unit="kW", **keys)


def read(*payloads, **keys):
    inbox = Inbox([source := point(**keys)])
    for at, payload in enumerate(payloads):
        inbox.put(Arrival("t", payload, False, at))
    word = inbox.live(source)
    return number_in(word.checked(), source.when_on), word.at


@pytest.mark.parametrize(
    ("payload", "keys", "number"),
    [
        (b"12.5", {}, 12.5),
        (b"\xef\xbb\xbf +012 \r\n\0", {}, 12),
        (b"-1.5E3", {}, -1500),
        (b'"7"', {}, 7),
        (b"ON", {"when_on": 3}, 3),
        (b"off", {"when_on": 3}, 0),
        (b'{"relay": true}', {"path": "relay", "when_on": 2}, 2),
        (b'{"ENERGY": {"Power": [4, "5.5"]}}', {"path": "ENERGY.Power.1"}, 5.5),
        (b'{"ENERGY": {"Power": [4, 5]}}', {"path": "$.ENERGY.Power[0]"}, 4),
        (b'{"1.8.0": {"value": 9}, "other": NaN}', {"path": ["1.8.0", "value"]}, 9),
    ],
)
def test_values_as_devices_write_them(payload, keys, number):
    assert read(payload, **keys)[0] == number


@pytest.mark.parametrize(
    "value",
    [b"NaN", b"-Infinity", b"1e999", b"3.4e38", b"null", b"false", b'"unavailable"', b"[1]", b'""'],
)
@pytest.mark.parametrize("path", [None, "p"])
def test_what_is_no_number_is_refused(value, path):
    with pytest.raises(PointRefused, match="which is no number"):
        read(b'{"p": %s}' % value, path=path) if path else read(value)


@pytest.mark.parametrize(
    "junk",
    [b"", b"1,5", b"1_0", b"0x10", b"\xff\xfe", b"1\nERROR \x1b[2J", b"[" * 10**5, b"9" * 10**5],
    ids=lambda junk: repr(junk[:8]),
)
@pytest.mark.parametrize("keys", [{}, {"path": "p"}])
def test_junk_replaces_a_value_and_is_told_in_one_short_line(junk, keys):
    with pytest.raises(PointRefused) as refusal:
        read(b'{"p": 1}' if keys else b"1", junk, **keys)
    assert str(refusal.value).isprintable() and len(str(refusal.value)) < 120


def test_what_is_retained_at_a_new_connection_neither_erases_nor_renews_a_value():
    inbox = Inbox([point()])
    inbox.put(Arrival("t", b"1", False, 0))
    inbox.put(Arrival("t", b"2", True, 9))
    assert inbox.live(point())[:2] == ("1", 0) and inbox.latest(point()).text == "2"


def test_a_huge_message_is_not_read():
    with pytest.raises(PointRefused, match="over 256 kB"):
        read(b'{"p": 1}' + b" " * 10**6, path="p")


def test_a_message_of_other_values_neither_erases_nor_renews_one():
    assert read(b'{"p": 1}', b'{"q": 2}', path="p") == (1, 0)
    with pytest.raises(PointRefused, match="is not in the message"):
        read(b'{"q": 2}', path="p")


@pytest.mark.parametrize(
    ("number", "keys", "payload"),
    [
        (1500.0, {}, "1500"),
        (1499.6, {"decimals": 0}, "1500"),
        (-0.0001, {}, "0"),
        (-2.50004, {"payload": '{"kw": $value}'}, '{"kw": -2.5}'),
    ],
)
def test_commands(number, keys, payload):
    assert command_for(point(**keys), number) == payload


@pytest.mark.parametrize(
    ("release", "payload"), [(0, '{"kw": 0}'), ("auto", "auto"), ('{"on": false}',) * 2, ("", "")]
)
def test_releases(release, payload):
    assert release_for(point(payload='{"kw": $value}', release=release)) == payload
