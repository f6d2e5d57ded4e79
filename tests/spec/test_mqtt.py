import pytest

SITE = """
assets:
  rest: {type: load, power: 3 kW}
  store: {type: battery, capacity: 20 kWh, charge_power: 5 kW, discharge_power: 5 kW,
          initial: 50 %, efficiency: 95 %}
"""
LINKS = """
links:
  mqtt:
    broker: mqtt://127.0.0.1
    meter: {topic: tele/grid/SENSOR, path: ENERGY.Power, unit: W}
    assets:
      store:
        read:
          soc: {topic: store/soc, unit: "%"}
        write:
          power: {topic: store/set, unit: W, payload: '{"w": $value}', release: 0}
"""
BACNET = """\
  bacnet:
    address: 127.0.0.1
    priority: 12
    devices: {plant: {address: 127.0.0.1}}
"""


def test_keys_are_read_as_people_write_them(folder):
    mqtt = folder.load(LINKS.replace("mqtt://127.0.0.1", "mqtts://[::1]") + SITE).links.mqtt
    assert (str(mqtt.broker), mqtt.meter.path) == ("[::1]:8883", ("ENERGY", "Power"))
    power = mqtt.assets["store"].write["power"]
    assert (power.payload, power.release) == ('{"w": $value}', "0")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("mqtt://", "ws://", 3, "no broker's address"),
        ("127.0.0.1", "127.0.0.1:port", 3, "no broker's address"),
        ("mqtt://", "mqtt://me:secret@", 3, "must hold no password"),
        ("0.0.1", "0.0.1\n    username: me\n    password: secret", 5, "password_file"),
        ("0.0.1", "0.0.1\n    password_file: a", 4, "needs a `username`"),
        ("0.0.1", "0.0.1\n    authority: a.pem", 4, "not used without TLS"),
        ("0.0.1", "0.0.1\n    status: store/set", 11, "is drc's `status` too"),
        ("tele/grid", "tele/+", 4, "has a wildcard"),
        ("store/set", "store/#", 10, "has a wildcard"),
        ("store/soc", "$share/all/soc", 8, "shared subscription"),
        ("store/soc", '""', 8, "printable characters"),
        ("store/set", "$SYS/set", 10, "the broker's own topics"),
        ("store/soc", "store/set", 8, "would read its own message"),
        ("release: 0", "release: 0, read_back: {topic: store/set}", 10, "its own message"),
        ("ENERGY.Power", "ENERGY..Power", 4, "the keys that lead to a value"),
        ("path: ENERGY.Power", "release: 0", 4, "Only a command has `release`"),
        ("release: 0", "release: 0, path: w", 10, "Write the JSON as `payload`"),
        (", release: 0", "", 10, "has no `release`"),
        ("release: 0", "release: {mode: auto}", 10, "Put JSON in single quotes"),
        ("$value", "5", 10, "no place for the command"),
        ('"w"', "w", 10, "not valid JSON"),
    ],
)
def test_a_mistake_is_named_at_its_line(folder, old, new, line, words):
    error = folder.error(LINKS.replace(old, new, 1) + SITE)
    assert error.startswith(f"site.yaml:{line}: ") and words in error
    assert "secret" not in error


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ("meter: {object: AI1, unit: kW}", 4),
        ("assets: {store: {read: {soc: {object: AI1, unit: '%'}}}}", 8),
        ("assets: {store: {write: {power: {object: AV1, unit: kW}}}}", 10),
    ],
)
def test_two_links_may_not_give_the_same(folder, more, line):
    error = folder.error(f"{LINKS}{BACNET}    {more}{SITE}")
    assert error.startswith(f"site.yaml:{line}: ") and "under `links.bacnet` too" in error
