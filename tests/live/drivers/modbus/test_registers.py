"""Plain registers, against pymodbus's server on loopback."""

import math
import select
import socket

import pytest
from pytest import approx

from dr_compiler.live.simulated.modbus import ModbusServer
from tests.campuses import room, spec_from
from tests.live.drivers.modbus.peers import Registers, command, said, shown, site, whole

METER = {"register": 10, "format": "float32", "unit": "kW"}
SOC = {"register": 20, "format": "uint16", "scale": 0.1, "unit": "%"}
POWER = {"register": 22, "format": "int16", "scale": 0.1, "unit": "kW", "release": 0}


@pytest.fixture
def device(closing):
    device = Registers()
    device.show(10, ">f", 12.5)
    device.words[20] = 455
    device.server = closing(ModbusServer(device.device))
    return device


def battery_on(device, keys=(), write=None, **power):
    assets = {"battery": {"read": {"soc": SOC}, "write": write or {"power": POWER | power}}}
    keys = {"heartbeat": {"register": 30}, **dict(keys)}
    return site(device.server.address, keys, meter=METER, assets=assets)


def test_it_reads_commands_and_releases(device, opened, clock):
    links = opened(battery_on(device))
    assert shown(links) == {("battery", "soc"): 0.455, (None, "meter"): 12.5}
    command(links, clock, -6.0)
    assert device.signed(22) == -60 and said(links) == ""
    assert [(x.value, x.unit, x.written) for x in links.commands()] == [(approx(-6), "kW", True)]
    links.close()
    assert device.words[22] == 0


def test_only_what_changes_the_register_is_written(device, opened, clock):
    links = opened(battery_on(device, scale=1))
    for kw in (6.3, 6.3, 5.8, 6.0, 6.6, 0.2, 0.0):
        command(links, clock, kw)
        assert said(links) == "" and links.commands()[0].written
    links.close()
    assert device.written(22) == [6, 7, 0]


def test_the_heartbeat_changes_only_while_drc_commands(device, opened, clock):
    links = opened(battery_on(device))
    links.poll()
    assert device.writes == []
    command(links, clock)
    device.words[30] = 0  # A watchdog may clear it.
    links.poll()
    links.release()
    beats = device.written(30)
    links.poll()
    assert len(set(beats)) == len(beats) >= 2 and device.written(30) == beats and not said(links)


@pytest.mark.parametrize(("keys", "beats"), [({"value": 60}, {60}), ({"bit": 2}, {1, 5})])
def test_a_heartbeat_may_be_a_constant_or_a_bit(device, opened, clock, keys, beats):
    device.words[30] = 1
    links = opened(battery_on(device, {"heartbeat": {"register": 30, **keys}}))
    command(links, clock)
    links.poll()
    assert set(device.written(30)) == beats and said(links) == ""


@pytest.mark.parametrize(
    ("keys", "kw", "why"),
    [({"format": "uint16"}, -6, "-60 does not fit uint16"), ({"scale": 1e-4}, 6, "60000 does not")],
)
def test_what_does_not_fit_is_refused_and_never_wraps(device, opened, clock, keys, kw, why):
    links = opened(battery_on(device, **keys))
    command(links, clock, 1.0)
    command(links, clock, kw)
    assert why in said(links) and "relinquished 'battery'" in said(links)
    assert device.written(22)[1:] == [0]


def test_monitoring_never_writes_and_names_a_command_that_stands(device, opened, clock):
    links = opened(battery_on(device, enable={"register": 40}), control=False)
    command(links, clock)
    assert said(links) == ""
    device.words[22], device.words[40] = 35, 1
    links.poll()
    assert "holds 35, and is not released: another controller" in said(links)
    links.close()
    assert device.functions == {3}


def test_what_a_killed_run_left_is_released_once(device, opened):
    device.words[22] = 60
    links = opened(battery_on(device))
    links.poll()
    assert device.words[22] == 0
    device.words[22] = 35
    links.poll()
    links.close()
    assert device.words[22] == 35 and device.written(22) == [0]


def test_a_point_that_was_handed_back_is_left_to_others_until_the_next_command(
    device, opened, clock
):
    links = opened(battery_on(device))
    command(links, clock)
    links.release()
    device.words[22] = 60
    links.poll()
    assert device.words[22] == 60 and said(links) == ""
    command(links, clock)
    links.release()
    assert device.words[22] == 0


def test_a_restart_gets_its_command_back_and_a_second_writer_is_named(device, opened, clock):
    links = opened(battery_on(device))
    command(links, clock)
    for other, is_named in ((0, False), (35, True)):
        device.words[22] = other
        links.poll()
        assert device.words[22] == 60 and ("Another controller" in said(links)) == is_named
    for _ in range(20):
        links.poll()
    assert said(links) == ""


def test_a_write_that_arrives_after_drc_has_given_up_is_released(device, opened, clock):
    links = opened(battery_on(device))
    device.loses = lambda address: address == 22
    command(links, clock)
    assert "was given 60, and reads back as nothing" in said(links)
    links.release()
    device.loses, device.words[22] = lambda address: False, 60
    links.poll()
    assert device.words[22] == 0


def test_enables_come_first_and_go_last(device, opened, clock):
    device.words[40], device.words[41] = 803, 0b1000
    enable = [{"register": 40, "value": 802, "release": 803}, {"register": 41, "bit": 0}]
    links = opened(battery_on(device, {"heartbeat": None}, enable=enable))
    for kw in (6, 0, 0):
        command(links, clock, kw)
    assert device.writes == [(40, [802]), (41, [0b1001]), (22, [60]), (22, [0])]
    links.release()
    assert device.writes[4:] == [(41, [0b1000]), (40, [803])] and said(links) == ""


def test_a_mode_is_released_though_its_value_is_refused(device, opened, clock):
    links = opened(battery_on(device, enable={"register": 40}))
    command(links, clock)
    device.refuses = lambda address, count, given: given and address == 22 and 4
    links.release()
    assert device.words[40] == 0 and links.commands()[0].written


def test_an_enable_that_does_not_hold_is_a_fault(device, opened, clock):
    links = opened(battery_on(device, enable=[{"register": 40}, {"register": 41}]))
    command(links, clock)
    device.words[41] = 0
    links.poll()
    assert "needs 1 in register 41, which holds 0" in said(links) and device.words[40] == 0


def test_two_points_share_an_enable(device, opened, clock):
    one = POWER | {"format": "uint16", "enable": {"register": 40}}
    links = opened(battery_on(device, write={"charge": one, "discharge": one | {"register": 23}}))
    for kw, counts in ((6, [60, 0]), (-2, [0, 20]), (0, [0, 0])):
        command(links, clock, kw)
        assert device.words[22:24] == counts and said(links) == ""
    links.release()
    assert device.written(40) == [1, 0] and said(links) == ""


def test_a_device_may_lack_function_16(device, opened, clock):
    command(opened(battery_on(device, {"single_writes": True})), clock)
    assert device.words[22] == 60 and device.functions == {3, 6}


@pytest.mark.parametrize("number", [math.nan, math.inf])
def test_no_number_is_no_reading(device, opened, clock, number):
    device.show(10, ">f", number)
    command(links := opened(battery_on(device)), clock)
    assert "register 10 on 'inverter' (meter) holds no number." in said(links)
    assert device.writes == []


@pytest.mark.parametrize(("code", "words"), [(2, "2 (illegal data address)"), (4, "4 (device fa")])
def test_an_exception_hits_only_its_own_point(device, opened, code, words):
    device.refuses = lambda address, count, given: address <= 20 < address + count and code
    links = opened(battery_on(device))
    assert shown(links) == {(None, "meter"): 12.5}
    assert f"(battery: soc) gives the Modbus exception {words}" in said(links)


def test_a_hole_between_points_is_soon_left_out(device, opened):
    refused = []
    device.refuses = lambda at, count, given: at <= 15 < at + count and (refused.append(at) or 2)
    links = opened(battery_on(device))
    assert len(shown(links)) == 2
    refused.clear()
    assert len(shown(links)) == 2 and refused == [] and said(links) == ""


def test_it_reconnects_and_no_old_answer_passes_for_fresh(device, opened, clock, closing):
    links = opened(battery_on(device))
    command(links, clock)
    device.server.close()
    clock.advance(21)
    assert shown(links) == {} and "(unit 1) does not answer" in said(links)
    device.show(10, ">f", 14)
    closing(ModbusServer(device.device, port=device.server.port))
    assert shown(links)[None, "meter"] == 14
    links.release()
    assert device.words[22] == 0


def test_a_server_that_never_answers_is_silent(opened, closing):
    mute = closing(socket.create_server(("127.0.0.1", 0)))
    links = opened(site(f"127.0.0.1:{mute.getsockname()[1]}", meter=METER, timeout="0.05 s"))
    assert shown(links) == {} and "does not answer" in said(links)


def test_a_silent_device_holds_up_its_gateway_for_one_try(opened, closing):
    mute = closing(socket.create_server(("127.0.0.1", 0)))
    links = opened(site(f"127.0.0.1:{mute.getsockname()[1]}", meter=METER, timeout="0.3 s"))

    def tries():
        links.read()
        count = 0
        while select.select([mute], [], [], 0)[0]:
            mute.accept()[0].close()
            count += 1
        return count

    assert tries() >= 3 and tries() == 1


def test_units_behind_one_gateway_fail_apart(opened, closing):
    meter, store = Registers(1), Registers(7)
    meter.show(10, ">f", 3)
    store.words[20] = 500
    address = closing(ModbusServer(meter.device, store.device)).address
    devices = {f"u{n}": {"address": address, "unit_id": n} for n in (9, 1, 7)}
    assets = {
        "solar": {"read": {"power": METER | {"device": "u9"}}},
        "battery": {"read": {"soc": SOC | {"device": "u7"}}},
    }
    links = opened(site(address, devices=devices, meter=METER | {"device": "u1"}, assets=assets))
    assert shown(links) == {("battery", "soc"): 0.5, (None, "meter"): 3}
    assert links.problems() == [f"The device 'u9' at {address} (unit 9) does not answer."]


def test_two_thousand_points_take_few_requests(opened, closing):
    device = Registers(size=4000)
    for n in range(2000):
        device.show(2 * n, ">f", 20 + n % 5)
    zones = [{"register": 2 * n, "format": "float32", "unit": "degC"} for n in range(2000)]
    spec = whole(closing(ModbusServer(device.device)).address)
    spec["assets"]["zone"], spec["weather"] = room(), {"temperature": "30 degC"}
    spec["links"]["modbus"]["assets"] = {"zone": {"read": {"temperature": zones}}}
    links = opened(spec_from(spec))
    links.poll()
    assert [x.value for x in links.readings()] == [20 + n % 5 for n in range(2000)]
    assert len(set(device.reads)) == 33 and len(device.reads) <= 2 * 33
