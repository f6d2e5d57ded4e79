import pytest

from dr_compiler.problems import InputError
from tests.campuses import battery, panels, spec_from
from tests.live.drivers.modbus.peers import site, whole
from tests.live.drivers.modbus.test_registers import METER, POWER, SOC
from tests.live.drivers.modbus.test_sunspec import OWN


def written(**keys):
    return {"assets": {"battery": {"read": {"soc": SOC}, "write": {"power": POWER | keys}}}}


def subjects(uses):
    return [(use.subject, use.point.location) for use in uses]


def test_registers_and_sunspec_share_a_device():
    keys = written()
    keys["assets"]["solar"] = OWN
    link = site("192.0.2.40:502", {"heartbeat": {"register": 30}}, meter=METER, **keys).links.modbus
    assert subjects([*link.outputs(), *link.heartbeats()]) == [
        ("battery: power", "register 22"),
        ("solar: output", "SunSpec power limit"),
        ("heartbeat", "register 30"),
    ]


def test_named_points_take_the_place_of_sunspecs():
    spec = whole(
        "inverter.example", assets={"Shop.store": OWN | {"read": {"soc": SOC}, "write": {}}}
    )
    spec["buildings"] = {"Shop": {"assets": {"store": battery()}}}
    link = spec_from(spec).links.modbus
    assert subjects([*link.inputs(), *link.outputs(), *link.heartbeats()]) == [
        ("Shop.store: soc", "register 20"),
        ("Shop.store: power", "SunSpec battery power"),
    ]


def test_panels_that_cannot_be_curtailed_are_only_read():
    spec = whole("192.0.2.40", assets={"solar": OWN})
    spec["assets"]["solar"] = panels(5, curtailable=False)
    assert list(spec_from(spec).links.modbus.outputs()) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (written(release=None), "needs a `release`"),
        (written(release=40000), "`release` of 40000 does not fit int16"),
        (written(release=0.5), "is no whole number"),
        (written(table="input"), "Input register 22 cannot be written"),
        (written(enable={"register": 40, "value": 0}), "nothing would be handed back"),
        (written(enable={"register": 21, "format": "int32"}), "overlaps what is written for"),
        (written() | {"device": {"heartbeat": {"register": 22}}}, "is written for"),
        ({"meter": {"unit": "kW"}}, "this point is nowhere"),
        ({"meter": {"register": 1}}, "`unit`"),
        ({"meter": METER | {"register": 65535}}, "runs past the last register"),
        ({"meter": METER | {"bit": 1}}, "float32 has no bit 1"),
        ({"meter": METER | {"table": "coil"}}, "has no `format`"),
        ({"meter": METER | {"release": 0}}, "only read has no `release`"),
        ({"meter": METER | {"format": "real"}}, "`format` cannot be"),
        ({"meter": OWN | {"register": 3}}, "has no `register`"),
        ({"meter": {"sunspec": "inverte"}}, "There is no device 'inverte'"),
        ({"import_limit": OWN}, "SunSpec can command only"),
        ({"assets": {"solar": {"sunspec": "inverte"}}}, "There is no device 'inverte'"),
        ({"assets": {"rest": OWN}}, "'rest' is neither"),
        ({"assets": {"battery": {"read": {"soc": OWN}}}, "poll": "soon"}, "soon"),
        ({"device": {"address": "192.0.2.256"}}, "not the address of one device"),
        ({"device": {"address": "255.255.255.255"}}, "not the address of one device"),
        ({"device": {"address": "192.0.2.1:0"}}, "not the address of one device"),
    ],
)
def test_a_mistake_is_named_once(keys, words):
    with pytest.raises(InputError) as error:
        site("192.0.2.40", **keys)
    assert words in str(error.value) and len(error.value.problems) == 1
