"""Against pysunspec2's own device model, behind pymodbus's server."""

import pytest
from pytest import approx

from dr_compiler.live.simulated.battery import SimulatedBattery
from dr_compiler.live.simulated.modbus import ModbusServer
from tests.live.drivers.modbus.peers import Registers, Sunspec, command, said, shown, site
from tests.live.drivers.modbus.test_registers import POWER, SOC

OWN = {"sunspec": "inverter"}
PANELS = {
    103: {"W": 1234, "W_SF": 1},
    121: {"WMax": 1600, "WMax_SF": 1},
    123: {"WMaxLimPct": 10000, "WMaxLimPct_SF": -2, "WMaxLim_Ena": 0, "WMaxLimPct_RvrtTms": 0},
}
LIMIT = {"WMaxLimPct": 1000, "WMaxLimPct_SF": -1, "WMaxLimPctEna": 0, "WMaxLimPctRvrtTms": 0}
SET = {"WSetEna": 0, "WSetMod": 0, "WSetEnaRvrt": 1, "WSetRvrtTms": 0}
DER = {
    701: {"W": -2500, "W_SF": 0},
    702: {"WMaxRtg": 16000, "W_SF": 0},
    704: SET | {"WSet": 0, "WSet_SF": 1},
    713: {"SoC": 455, "Pct_SF": -1},
}
STORAGE = {"WChaMax": 12000, "WChaMax_SF": 0, "StorCtl_Mod": 0, "ChaState": 50, "ChaState_SF": 0}
STORAGE |= {"InWRte": 10000, "OutWRte": 10000, "InOutWRte_SF": -2, "InOutWRte_RvrtTms": 0}


@pytest.fixture
def linked(closing, opened):
    def links_to(models, *labels, device=(), control=True, meter=None, **layout):
        peer = closing(Sunspec(models, **layout))
        spec = site(peer.address, device, assets=dict.fromkeys(labels, OWN), meter=meter)
        return peer, opened(spec, control)

    return links_to


def values(model, *names):
    return [model.points[name].cvalue for name in names]


@pytest.mark.parametrize("layout", [{}, {"base": 0}, {"base": 50000}, {"end": False}])
def test_it_finds_the_chain(linked, layout):
    _, links = linked(PANELS, "solar", **layout)
    assert shown(links) == {("solar", "power"): -12.34} and said(links) == ""


@pytest.mark.parametrize("model", [101, 102, 111, 112, 113, 701])
def test_each_inverter_model_gives_the_panels_power(linked, model):
    points = {"W": 4500.0} if 110 < model < 120 else {"W": 450, "W_SF": 1}
    _, links = linked({model: points}, "solar")
    assert shown(links) == {("solar", "power"): -4.5} and said(links) == ""


@pytest.mark.parametrize("model", [201, 202, 203, 204, 211, 212, 213, 214])
def test_each_meter_model(linked, model):
    points = {"W": 4500.0} if model > 210 else {"W": 45, "W_SF": 2}
    scale = -1 if model % 2 else 1
    _, links = linked(PANELS | {model: points}, meter=OWN | {"scale": scale})
    assert shown(links) == {(None, "meter"): 4.5 * scale}


def test_a_scale_factor_may_change(linked):
    peer, links = linked(PANELS, "solar")
    shown(links)
    peer[103].W.value, peer[103].W_SF.value = 9876, -1
    assert shown(links) == {("solar", "power"): approx(-0.9876)}


@pytest.mark.parametrize("points", [{"W_SF": 0}, {"W": 5}, {"W": 5, "W_SF": 11}])
def test_what_is_not_implemented_is_no_reading(linked, points):
    _, links = linked({203: points}, meter=OWN)
    assert shown(links) == {} and "is not implemented in model 203" in said(links)


def test_an_inverter_is_never_taken_for_the_meter(linked):
    _, links = linked(DER, meter=OWN)
    assert shown(links) == {} and "the device has no model 201 or" in said(links)


def test_a_device_without_sunspec_says_so(closing, opened):
    links = opened(site(closing(ModbusServer(Registers().device)).address, meter=OWN))
    assert shown(links) == {} and "no SunSpec marker" in said(links)


@pytest.mark.parametrize(("code", "is_found"), [(2, True), (3, True), (4, True), (6, False)])
def test_only_a_busy_device_ends_the_search_for_the_marker(closing, opened, code, is_found):
    device, words = Registers(size=41000), closing(Sunspec(PANELS)).words()
    device.words[: len(words)] = words
    device.refuses = lambda address, count, given: code * (address >= 40000)
    links = opened(site(closing(ModbusServer(device.device)).address, assets={"solar": OWN}))
    assert bool(shown(links)) == is_found and ("device busy" in said(links)) != is_found


def test_plain_registers_and_models_work_side_by_side(closing, opened, clock):
    device, words = Registers(size=41000), closing(Sunspec(PANELS)).words()
    device.words[40000 : 40000 + len(words)], device.words[20] = words, 455
    assets = {"battery": {"read": {"soc": SOC}, "write": {"power": POWER}}, "solar": OWN}
    address = closing(ModbusServer(device.device)).address
    links = opened(site(address, {"heartbeat": {"register": 30}}, assets=assets))
    command(links, clock, power=-2.5, output=4.0)
    assert shown(links) == {("battery", "soc"): approx(0.455), ("solar", "power"): -12.34}
    assert device.signed(22) == -25 and device.words[30] > 0 and said(links) == ""
    assert device.words[40000:].count(2500) == 1  # A quarter of the inverter's 16 kW.
    links.release()
    assert device.words[22] == 0 and all(x.value is None and x.written for x in links.commands())


def test_models_that_have_moved_are_found_anew(linked):
    meter, other = {203: {"W": 7000, "W_SF": 0}}, {201: {}}
    peer, links = linked(meter | other, meter=OWN)
    shown(links)
    peer.install(other | {203: {"W": 8000, "W_SF": 0}})
    links.read()
    assert shown(links) == {(None, "meter"): 8} and said(links) == ""


@pytest.mark.parametrize(
    ("models", "names"),
    [
        (PANELS, (123, "WMaxLimPct", "WMaxLim_Ena", "WMaxLimPct_RvrtTms")),
        (DER | {704: LIMIT}, (704, "WMaxLimPct", "WMaxLimPctEna", "WMaxLimPctRvrtTms")),
    ],
)
def test_panels_are_limited_under_a_revert_timer(linked, clock, models, names):
    (peer, links), (model, limit, switch, timer) = linked(models, "solar"), names
    command(links, clock)
    assert peer.writes == []
    command(links, clock, output=4.0)
    assert values(peer[model], *names[1:]) == [25, 1, 1200]
    assert peer.writes[:3] == [timer, limit, switch]
    peer.writes.clear()
    links.poll()
    assert set(peer.writes) == {limit}
    command(links, clock, output=19.0)
    assert values(peer[model], limit) == [100] and said(links) == ""
    command(links, clock)
    peer.writes.clear()
    links.poll()
    assert values(peer[model], switch) == [0] and peer.writes == [] and said(links) == ""


def test_a_limit_that_another_has_set_for_good_is_left_alone(linked, clock):
    peer, links = linked(
        PANELS | {123: PANELS[123] | {"WMaxLimPct": 7000, "WMaxLim_Ena": 1}}, "solar"
    )
    command(links, clock, output=15.0)
    assert "by another controller" in said(links)
    links.close()
    assert peer.writes == []


def test_a_limit_that_holds_nothing_back_is_taken_over(linked, clock):
    peer, links = linked(PANELS | {123: PANELS[123] | {"WMaxLim_Ena": 1}}, "solar")
    command(links, clock, output=4.0)
    assert values(peer[123], "WMaxLimPct") == [25] and said(links) == ""


def test_an_inverter_with_no_controls_is_at_fault_only_once_it_must_curtail(linked, clock):
    _, links = linked({103: PANELS[103]}, "solar")
    command(links, clock)
    assert said(links) == ""
    command(links, clock, output=4.0)
    assert "the device has no model 123 or 704" in said(links)


@pytest.mark.parametrize(
    ("device", "is_commanded"), [({}, False), ({"revert_timers": False}, True)]
)
def test_no_command_goes_without_a_timer_unless_the_spec_allows_it(
    linked, clock, device, is_commanded
):
    peer, links = linked(DER | {704: DER[704] | {"WSetRvrtTms": None}}, "battery", device=device)
    command(links, clock)
    assert bool(peer.writes) == is_commanded != ("has no revert timer" in said(links))


@pytest.mark.parametrize(
    ("points", "name", "value", "mode"),
    [(DER[704], "WSet", -6000, 1), (SET | {"WSetPct": 0, "WSetPct_SF": -1}, "WSetPct", -37.5, 0)],
)
def test_a_battery_of_the_700_series(linked, clock, points, name, value, mode):
    peer, links = linked(DER | {704: points}, "battery")
    assert shown(links) == {("battery", "soc"): 0.455, ("battery", "power"): 2.5}
    command(links, clock, 6.0)
    found = values(peer[704], name, "WSetMod", "WSetEna", "WSetEnaRvrt", "WSetRvrtTms")
    assert found == [value, mode, 1, 0, 1200] and said(links) == ""
    links.close()
    assert peer[704].WSetEna.value == 0


def test_a_command_follows_its_scale_factor(linked, clock):
    peer, links = linked(DER, "battery")
    command(links, clock, -6.004)
    peer[704].WSet_SF.value = 0
    links.poll()
    assert peer[704].WSet.value == 6004 and said(links) == ""


@pytest.mark.parametrize(("kw", "rates"), [(6, [50, -50]), (-3, [-25, 25]), (0, [0, 0])])
def test_model_124_is_given_a_window_of_one_value(linked, clock, kw, rates):
    peer, links = linked({124: STORAGE}, "battery")
    command(links, clock, kw)
    names = "InWRte", "OutWRte", "StorCtl_Mod", "InOutWRte_RvrtTms"
    assert values(peer[124], *names) == [*rates, 3, 1200] and said(links) == ""
    assert shown(links) == {("battery", "soc"): 0.5}
    links.release()
    assert values(peer[124], *names[:3]) == [100, 100, 0]


def test_a_hybrid_keeps_its_battery_and_its_panels_apart(linked, clock):
    bank = {"W": 2340, "W_SF": 0, "SoC": 61, "SoC_SF": 0}
    peer, links = linked(PANELS | {704: DER[704], 124: STORAGE, 802: bank}, "battery", "solar")
    powers = {("battery", "power"): -2.34, ("solar", "power"): -10}
    assert shown(links) == powers | {("battery", "soc"): 0.61}
    command(links, clock, 6, output=4)
    assert set(peer.writes) == {"InWRte", "OutWRte", "StorCtl_Mod", "InOutWRte_RvrtTms"}


def test_monitoring_writes_nothing_and_a_restart_releases_what_was_left(linked, opened, clock):
    left = DER[704] | {"WSetEna": 1, "WSet": 300, "WSetRvrtTms": 1200}
    peer, links = linked(DER | {704: left}, "battery", control=False)
    command(links, clock)
    assert "holds -3,000, and is not released" in said(links)
    links.close()
    assert peer.writes == []
    opened(site(peer.address, assets={"battery": OWN})).poll()
    assert peer.writes == ["WSetEna"] and peer[704].WSetEna.value == 0


def test_the_simulated_battery_reverts_when_drc_is_cut_off(closing, opened, clock):
    store = closing(SimulatedBattery(clock, capacity=60, rating=10, efficiency=1, rest=lambda: 10))
    links = opened(site(store.address, assets={"battery": OWN}, meter=OWN))
    for _ in range(3):
        command(links, clock, 6.0)
        clock.advance(10)
    links.poll()
    assert shown(links)[None, "meter"] == 16 and store.soc == approx(0.55) and said(links) == ""
    store.disconnect()
    clock.advance(60)
    assert (store.power, store.drawn) == (0, approx(3 + 6 * 20 / 60))
    store.reconnect()
    command(links, clock, -4.0)
    assert store.power == -4
