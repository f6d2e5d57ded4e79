"""Against a real BACnet stack on loopback."""

import socket

import pytest
from bacpypes3.basetypes import EngineeringUnits, Scale
from bacpypes3.pdu import IPv4Address
from pytest import approx

from benchmarks.live_week.device import Device
from dr_compiler.control.state.file import read_state
from dr_compiler.live.drivers.bacnet import bound_socket, units
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.spec.quantities.units import parse_unit
from dr_compiler.spec.sections.links.bacnet import Endpoint
from tests.campuses import battery, content, panels, room, spec_from
from tests.live.drivers.router import Router

POINTS = {
    "AI1": ("degrees-fahrenheit", 77),
    "AI2": ("degrees-celsius", 23),
    "AI3": ("watts", 4000),
    "AI4": ("percent", 40),
    "AI5": ("kilowatt-hours", 1000),
    "AI6": ("degrees-celsius", 30),
    "AI7": ("kilowatts", 0),
    "AV1": ("degrees-fahrenheit", 75),
    "AV2": ("kilowatts", 0),
    "AV3": ("kilowatts", 5),
    "AV4": ("kilowatts", 0),
    "AV9": ("no-units", 0),
}
WRITTEN = [name for name in POINTS if name.startswith("AV")]


def point(name, unit, **keys):
    return {"object": name, "unit": unit, **keys}


def site(device, outdoor=False, **keys):
    hvac = {
        "read": {
            "temperature": [point("AI1", "degF"), point("AI2", "degC")],
            "power": point("AI3", "W"),
        },
        "write": {"cooling": point("AV1", "degF")},
    }
    store = {"read": {"soc": point("AI4", "%")}, "write": {"power": point("AV2", "kW", scale=-1)}}
    bacnet = {
        "address": "127.0.0.1:0",
        "priority": 12,
        "devices": {"plant": {"address": device.address, "heartbeat": "AV9"}},
        "assets": {"hvac": hvac, "store": store, "pv": {"write": {"output": point("AV3", "kW")}}},
        "meter": point("AI5", "kWh"),
        "import_limit": point("AV4", "kW"),
        "series": {"outdoor": point("AI6", "degC")} if outdoor else {},
        "poll": "10 min",
        "stale": "20 min",
        "timeout": "20 s",
    }
    rooms = {"hvac": room(setback_limits=["15 degC", "30 degC"])}
    return spec_from(
        content(
            rooms | {"store": battery(), "pv": panels(5)},
            prices=[0.1] * 96,
            series={"outdoor": {"file": "weather.csv"}} if outdoor else {},
            timezone="America/Chicago",
            comfort={"hours": {"mon-fri": "08:00-11:00"}},
            weather={"temperature": "outdoor" if outdoor else "30 degC"},
            links={"bacnet": bacnet | keys},
        )
    )


def answer(clock, cooling=22.0, power=6.0, output=None):
    return {
        "time": clock().isoformat(),
        "minutes": 15,
        "import_limit_kw": 80.0,
        "set_points": [
            {"asset": "hvac", "thermostat": {"heating": None, "cooling": cooling}},
            {"asset": "store", "power_kw": power, "controls_kw": {}},
            {"asset": "pv", "power_kw": -5.0, "controls_kw": {"output": output}},
        ],
    }


def held(device):
    return {name: value for name in WRITTEN if (value := device.held(name, 12)) is not None}


def step(links, clock, **orders):
    links.read()
    links.write(answer(clock, **orders))


@pytest.fixture
def device(closing):
    return closing(Device(POINTS))


def test_readings_come_as_dispatch_reads_them(device, opened, clock):
    links = opened(site(device, outdoor=True))
    first, start = links.read(), clock()
    assert (first.meter, first.series) == (None, {})
    assert "power" not in first.state["assets"]["hvac"]
    clock.advance(15)
    device.show("AI5", 1010)
    seen = links.read()
    meter = seen.meter
    assert (meter.start, meter.end, meter.value, meter.unit) == (start, clock(), 40, "kW")
    assert (seen.series["outdoor"].value, seen.series["outdoor"].unit) == (30, "degC")
    today = site(device).with_overrides({"horizon.day": "2053-07-14"})
    state = read_state(seen.state, build_site(today), 41)
    assert state.readings == {"hvac": {"air": approx(24)}, "store": {"soc": approx(0.4)}}
    assert (state.power, state.notices, links.problems()) == ({"hvac": approx(4)}, (), [])


def test_a_total_that_starts_anew_gives_no_mean(device, opened, clock):
    links = opened(site(device))
    links.read()
    for total, mean in ((2, None), (7, 20)):
        device.show("AI5", total)
        clock.advance(15)
        assert getattr(links.read().meter, "value", None) == mean


def test_one_count_of_a_total_is_no_peak(device, opened, clock):
    links = opened(site(device))
    links.read()
    device.show("AI5", 1001)
    clock.advance(0.01)
    assert links.read().meter is None
    clock.advance(14.99)
    assert links.read().meter.value == approx(4)


def test_by_default_it_only_monitors(device, opened, clock):
    device.hold("AV2", 12, 3.0)
    links = opened(site(device), control=False)
    step(links, clock)
    shown = {each.subject: (each.value, each.unit, each.written) for each in links.commands()}
    assert shown["hvac: cooling"] == (approx(71.6), "degF", False)
    assert "holds 3 at drc's priority" in links.problems()[0]
    links.release()
    links.close()
    assert (device.writes, held(device)) == (0, {"AV2": 3})


def test_orders_are_written_in_the_points_units_and_released_on_a_stop(device, opened, clock):
    links = opened(site(device))
    step(links, clock, output=2.0)
    beat = device.held("AV9", 12)
    assert held(device) == approx({"AV1": 71.6, "AV2": -6, "AV3": 2, "AV4": 80, "AV9": beat})
    assert all(each.written for each in links.commands()) and links.problems() == []
    step(links, clock)
    assert "AV3" not in held(device) and device.held("AV9", 12) > beat
    links.release()
    assert held(device) == {}
    step(links, clock)
    links.close()
    assert (held(device), device.present("AV1")) == ({}, 75)


def test_no_write_leaves_the_specs_limits(device, opened, clock):
    links = opened(site(device))
    step(links, clock, cooling=27.0, power=-50.0, output=float("nan"))
    assert [device.held(name, 12) for name in WRITTEN[:3]] == [approx(75.2), 10, None]
    assert "asks 27 degC of hvac: cooling, and the spec's limit of 24" in links.problems()[0]
    clock.advance(60)
    step(links, clock, cooling=27.0)
    assert (device.held("AV1", 12), links.problems()) == (approx(80.6), [])


@pytest.mark.parametrize(
    ("attribute", "value", "words"),
    [
        ("outOfService", True, "is out of service"),
        ("reliability", "open-loop", "flagged as faulty"),
        ("presentValue", 327.67, "impossible"),
        ("presentValue", float("nan"), "holds no number"),
    ],
)
def test_an_asset_with_a_stale_reading_is_released(device, opened, clock, attribute, value, words):
    links = opened(site(device))
    step(links, clock)
    device.show("AI2", value, attribute)
    clock.advance(15)
    step(links, clock)
    assert "AV1" in held(device) and words in links.problems()[0]
    clock.advance(15)
    step(links, clock)
    assert held(device).keys() == {"AV2", "AV4", "AV9"}
    assert "temperature" not in links.read().state["assets"].get("hvac", {})
    assert (
        "no fresh reading of hvac: temperature, so drc has relinquished 'hvac'"
        in links.problems()[1]
    )


@pytest.mark.parametrize(("soc", "power"), [(100, 6.0), (0, -6.0)])
def test_a_battery_stops_at_the_end_of_its_range(device, opened, clock, soc, power):
    links = opened(site(device))
    step(links, clock, power=power)
    assert device.held("AV2", 12) == -power
    device.show("AI4", soc)
    links.poll()
    assert (device.held("AV2", 12), links.problems()) == (0, [])


@pytest.mark.parametrize(("control", "powers"), [(True, [-3, -3]), (False, [6, 6])])
def test_a_battery_holds_the_steps_mean_at_the_peak(device, opened, clock, control, powers):
    """The rest draws 60 kW. The first third is 6 kW over, so the others must be 3 kW under."""
    links = opened(site(device, poll="5 min", meter=point("AI7", "kW")), control)
    links.read()
    links.write(answer(clock) | {"peak_limit_kw": 60.0})
    for expected in powers:
        clock.advance(5)
        device.show("AI7", 60 - device.present("AV2"))
        links.poll()
        assert -links.commands()[1].value == approx(expected)


@pytest.mark.parametrize(
    ("changes", "power"),
    [
        ({}, 8),
        ({"assets.store.charge_from": "pv"}, 6),
        ({"circuits.wing": {"limit": "7 kW", "assets": ["store"]}}, 6),
    ],
)
def test_a_battery_takes_what_falls_below_the_band_if_it_may(device, opened, clock, changes, power):
    links = opened(site(device, poll="5 min", meter=point("AI7", "kW")).with_overrides(changes))
    links.read()
    links.write(answer(clock) | {"import_band_kw": [0.0, None]})
    clock.advance(5)
    device.show("AI7", -8 - device.present("AV2"))
    links.poll()
    assert -links.commands()[1].value == approx(power)


def test_with_a_stale_meter_all_is_released(device, opened, clock):
    links = opened(site(device))
    step(links, clock)
    device.show("AI5", True, "outOfService")
    clock.advance(30)
    step(links, clock)
    assert held(device) == {}
    device.show("AI5", False, "outOfService")
    step(links, clock)
    assert "AV1" in held(device) and links.problems() == []


def test_polls_beat_mend_and_let_go_with_no_call(device, opened, clock, eventually):
    links = opened(site(device, poll="0.05 s"))
    step(links, clock)
    beat = device.held("AV9", 12)
    device.hold("AV2", 12, None)
    eventually(lambda: device.held("AV2", 12) == -6 and device.held("AV9", 12) > beat + 1)
    clock.advance(36)
    eventually(
        lambda: not held(device) and "No commands have come in time" in str(links.problems())
    )


def test_what_a_killed_run_left_is_released(device, opened, eventually):
    device.hold("AV2", 12, 9.0)
    opened(site(device))
    eventually(lambda: not held(device))


def test_a_device_that_is_cut_off_and_comes_back(device, opened, clock, eventually):
    links = opened(site(device, timeout="0.3 s"))
    eventually(lambda: step(links, clock) or "AV2" in held(device))
    device.connected = False
    clock.advance(30)
    seen = links.read()
    links.write(answer(clock))
    assert (seen.state, seen.meter) == ({"assets": {}}, None)
    assert f"'plant' at {device.address} does not answer" in links.problems()[0]
    assert not any(each.written for each in links.commands())
    device.connected = True
    clock.advance(1)
    eventually(lambda: step(links, clock, power=1.0) or not links.problems())
    assert device.held("AV2", 12) == -1


def test_a_write_is_read_back(device, opened, clock):
    async def lose(*arguments):
        pass

    vars(device.objects["AV2"])["write_property"] = lose
    device.hold("AV1", 8, 68.0)
    links = opened(site(device))
    step(links, clock)
    overruled, lost = links.problems()
    assert "analog-value:1 on 'plant' (hvac: cooling) is overruled, and stands at 68" in overruled
    assert "was given -6, and reads back as nothing" in lost
    assert not links.commands()[1].written and "relinquished 'store'" in lost


@pytest.mark.parametrize(
    ("changes", "plain", "words"),
    [
        ({"AV1": ("degrees-celsius", 75)}, (), "is in degrees-celsius, and the spec says degF"),
        ({}, ("AV1",), "could never be released"),
    ],
)
def test_an_unfit_point_is_never_written(closing, opened, clock, changes, plain, words):
    device = closing(Device(POINTS | changes, plain))
    links = opened(site(device))
    step(links, clock)
    (problem,) = links.problems()
    assert words in problem and (device.present("AV1"), device.present("AV2")) == (75, -6)


def test_an_object_that_is_not_there_is_named(device, opened):
    links = opened(site(device, meter=point("AI77", "kW")))
    assert links.read().state["assets"]
    assert links.problems() == [
        "analog-input:77 on 'plant' (meter) gives the error unknown-object."
    ]


def test_an_address_in_use_is_named_at_its_line(device, opened):
    with pytest.raises(InputError, match=r"campus.yaml:\d+: drc cannot use 127.0.0.1:"):
        opened(site(device, address=device.address))


def test_nothing_can_be_broadcast():
    with bound_socket(Endpoint("127.0.0.1", 0)) as own:
        assert not own.getsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST)
        # bacpypes3 then opens no listener for broadcasts, and refuses to send one.
        assert IPv4Address(own.getsockname()).addrBroadcastTuple == own.getsockname()


@pytest.mark.parametrize(
    ("stated", "scale", "kw"),
    [
        (Scale(floatScale=0.1), 1, 40),
        (Scale(integerScale=-1), 1, 40),
        (Scale(integerScale=0), 1, 400),
        (Scale(floatScale=0.1), 0.1, 40),
    ],
)
def test_an_accumulator_counts_in_its_own_scale_unless_the_spec_gives_one(
    device, opened, clock, stated, scale, kw
):
    meter = device.add_accumulator("ACC1", "kilowatt-hours", stated)
    whole = site(device, meter=point("ACC1", "kWh", scale=scale))
    links = opened(whole.with_overrides({"grid.limit": "500 kW"}))
    links.read()
    device.call(setattr, meter, "presentValue", 100)
    clock.advance(15)
    assert links.read().meter.value == approx(kw)


@pytest.mark.parametrize(
    ("stated", "unit", "scale", "fits"),
    [
        ("kilovolt-amperes-reactive", "kW", 1, False),
        ("kilovolt-amperes-reactive", "kW", 0.1, False),
        ("kilovolt-amperes", "kW", -1, False),
        ("amperes", "kW", 1, False),
        ("tons-refrigeration", "kW", 1, False),
        ("tons", "kW", 1, False),
        ("cubic-meters", "kWh", 1, False),
        ("amperes", "kW", 0.69, True),
        ("no-units", "kW", 1, True),
        ("kilo-btus-per-hour", "kBtu/h", 1, True),
    ],
)
def test_a_unit_of_another_kind_does_not_pass(closing, opened, stated, unit, scale, fits):
    device = closing(Device(POINTS | {"AI7": (stated, 5)}))
    links = opened(site(device, meter=point("AI7", unit, scale=scale)))
    links.read()
    said = [f"analog-input:7 on 'plant' (meter) is in {stated}, and the spec says {unit}."]
    assert links.problems() == ([] if fits else said)


def test_every_unit_that_drc_knows_is_one_of_bacnets():
    for name, written in units._UNITS.items():
        assert str(EngineeringUnits(name)) == name
        assert not units.contradicts(name, parse_unit(written), 1)


def test_a_unit_that_does_not_fit_blocks_no_release(closing, opened, eventually):
    device = closing(Device(POINTS | {"AV2": ("amperes", 0)}))
    device.hold("AV2", 12, 9.0)
    links = opened(site(device))
    eventually(lambda: not held(device) and "is in amperes" in str(links.problems()))


def test_an_output_that_is_out_of_service_is_not_written(device, opened, clock):
    links = opened(site(device))
    step(links, clock)
    device.show("AV2", True, "outOfService")
    links.poll()
    assert "AV2" not in held(device) and not links.commands()[1].written
    assert "is out of service. drc has relinquished 'store'" in links.problems()[0]


def test_devices_behind_a_router_are_told_apart(closing, opened, clock):
    stations = {mac: closing(Device(POINTS | {"AI4": ("percent", mac)})) for mac in (11, 12)}
    router = closing(Router(2001, {mac: each.address for mac, each in stations.items()}))
    devices = {f"at {n}": {"address": router.address, "network": 2001, "mac": n} for n in stations}
    store = {
        "read": {"soc": point("AI4", "%", device="at 12")},
        "write": {"power": point("AV2", "kW", device="at 11")},
    }
    links = opened(
        site(router, devices=devices, assets={"store": store}, meter=None, import_limit=None)
    )
    step(links, clock)
    assert links.read().state["assets"]["store"]["soc"] == "0.120000"
    assert (held(stations[11]), held(stations[12]), links.problems()) == ({"AV2": 6}, {}, [])
    assert not router.strays
