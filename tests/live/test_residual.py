"""A site with one meter, a Modbus battery and an OCPP charger, and no point for its load."""

import datetime as dt
from contextlib import ExitStack, closing

import pytest
from pytest import approx

from dr_compiler.live.balance import MeterBalance, counted_twice, why_not_derived
from dr_compiler.live.history import derived
from dr_compiler.live.residual import residual_load
from dr_compiler.live.simulated.battery import SimulatedBattery
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar
from dr_compiler.live.supervision.observation import Distrust, Mean, Observation
from dr_compiler.spec import load
from tests.campuses import write_spec
from tests.live.sites import DAY, HISTORY, Rig, data_file, hourly, on_a_tariff

MINUTE, PASSWORD, LOAD_KW = dt.timedelta(minutes=1), "a-long-password", 23
CARS = {"type": "ev", "parked": "15:00-17:00", "need": "20 kWh", "charge_power": "11.04 kW"}
SOLAR = {"type": "pv", "capacity": "20 kW", "output": 0.5}
PRICE = {"daily": {"00:00": 0.1, "16:00": 0.4, "16:30": 0.1}, "unit": "USD/kWh"}
POINT = {"register": 10, "unit": "kW"}


def one_meter(folder, address="127.0.0.1:1502", assets=(), series=(), points=(), links=()):
    (folder / "cp.secret").write_text(PASSWORD)
    linked = {
        "modbus": {
            "devices": {"plant": {"address": address}},
            "meter": {"sunspec": "plant"},
            "assets": {"battery": {"sunspec": "plant"}, **dict(points)},
            **dict(links),
        },
        "ocpp": {
            "address": "127.0.0.1:0",
            "chargers": {"CP-01": {"asset": "cars", "password_file": "cp.secret"}},
        },
    }
    return on_a_tariff(
        {"demand": None},
        assets={"base": {"type": "load", "power": "load"}, "cars": CARS, **dict(assets)},
        series={"load": {"file": "load.csv", "unit": "kW"}, "price": PRICE, **dict(series)},
        horizon={"day": "2020-01-01", "step": "15 min"},
        scenarios=HISTORY,
        objective={"comfort": "ignored"},
        links=linked,
    )


class Depot(Rig):
    """From 16:00 power is dear, so the battery discharges while a vehicle must charge."""

    def open(self, stack, version="1.6", **keys):
        self.set_clock("16:00")
        self.charger = SimulatedCharger("CP-01", PASSWORD, lambda: self.now, version=version)
        self.battery = SimulatedBattery(
            lambda: self.now, capacity=20, rating=10, rest=lambda: LOAD_KW + self.charger.power()
        )
        stack.enter_context(closing(self.battery))
        self.park = stack.enter_context(ChargerPark())
        self.park.chargers.append(self.charger)
        stack.callback(self.stop)
        self.start(one_meter(self.folder, self.battery.address, **keys), at="16:00")
        self.connect()
        self.park.run(self.charger.plug(SimulatedCar()))
        self.tick()
        self.run(2)
        return self

    def connect(self):
        self.park.connect(f"ws://127.0.0.1:{self.service.links.charger_port}")

    def run(self, minutes, *, metering=True):
        """With a dispatch at the end."""
        for _ in range(minutes):
            self.now += MINUTE
            if metering:
                self.park.advance()
            self.service.links.poll()
        self.service._hear(urgent=True)
        self.tick()

    @property
    def load(self):
        return self.service.inputs.known.records["load"]

    @property
    def is_up_to_date(self):
        return self.load.ends.max(initial=0) == self.service.now()


@pytest.fixture
def depot(tmp_path):
    with ExitStack() as stack:
        yield lambda **keys: Depot(tmp_path).open(stack, **keys)


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_the_load_is_the_meter_less_the_battery_and_the_charger(depot, version):
    site = depot(version=version)
    site.run(3)
    site.run(4)
    assert site.battery.power < -1 and site.charger.power() > 10
    site.park.run(site.charger.unplug())
    site.run(4)
    assert site.is_up_to_date and not site.said("load")
    assert (site.load.starts[1:] == site.load.ends[:-1]).all() and len(site.load.values) >= 3
    assert site.load.values == approx(LOAD_KW, abs=0.02)
    before = site.load.values
    site.start(at="16:14")
    assert site.load.values == approx(before)


def test_meter_values_need_not_come_with_the_dispatch(depot):
    site = depot()
    site.run(2)
    site.run(2)
    site.run(3, metering=False)
    site.run(2)
    assert site.is_up_to_date and site.load.values == approx(LOAD_KW, abs=0.02)


def _cut_off(site):
    site.park.run(site.charger.disconnect())
    site.run(3)
    site.connect()


def _away_between_two_dispatches(site):
    site.park.run(site.charger.disconnect())
    site.connect()
    site.run(3)


def _silent(site):
    site.run(7, metering=False)


def _jumping(site):
    site.charger.quirks.meter = lambda wh: wh + 5e5
    site.run(3)


@pytest.mark.parametrize("fault", [_cut_off, _away_between_two_dispatches, _silent, _jumping])
def test_a_charger_in_doubt_leaves_a_gap(depot, fault):
    site = depot()
    site.run(2)
    assert site.is_up_to_date
    fault(site)
    assert not site.is_up_to_date and "no reading of 'cars' that drc can trust" in site.said("load")
    site.run(2)
    site.run(2)
    assert site.is_up_to_date and not site.said("load")
    assert site.load.values == approx(LOAD_KW, abs=0.02)


def test_a_battery_whose_power_reads_false_leaves_a_gap(depot):
    own = {"sunspec": "plant", "read": {"power": {"sunspec": "plant", "scale": -1}}}
    site = depot(points={"battery": own})
    site.run(2)
    site.run(10)
    assert "'battery'" in site.said("equipment") and "no reading of 'battery'" in site.said("load")
    assert site.load.values == approx(LOAD_KW, abs=0.02) and not site.is_up_to_date


def test_a_device_that_is_cut_off_leaves_a_gap(depot):
    site = depot()
    site.run(2)
    site.battery.disconnect()
    site.run(6)
    site.battery.reconnect()
    site.run(2)
    site.run(2)
    assert site.is_up_to_date and (site.load.starts[1:] - site.load.ends[:-1]).max() >= 360
    assert site.load.values == approx(LOAD_KW, abs=0.02)


def test_a_load_on_the_meters_own_point_is_warned_of(depot):
    site = depot(links={"series": {"load": {"sunspec": "plant"}}})
    assert "the power of 'battery' and 'cars' counts twice" in site.said("load")


def test_a_faulty_meter_takes_its_derived_readings_with_it(depot):
    site = depot()
    site.run(2)
    site.run(2)
    inputs, distrust = site.service.inputs, Distrust(site.now - MINUTE, "It is stuck.")
    inputs.observe(Observation(distrust=distrust), site.service.site, site.service.now())
    assert site.load.ends[-1] == site.service.now() - 120
    assert [x.why for x in inputs.held.of(derived("load"))] == ["It is stuck."]


def test_a_derived_reading_is_corrected_and_deleted_by_the_series_name(depot):
    site = depot()
    site.run(2)
    site.run(2)
    values = [{"time": "2025-06-11T16:04", "value": 5}]
    site.post("load", {"unit": "kW", "interval": "2 min", "values": values})
    assert site.load.values[-2:] == approx([LOAD_KW, 5], abs=0.02)
    assert site.delete("load", time="2025-06-11T16:05")["count"] == 1
    assert site.load.values[-1] == approx(LOAD_KW, abs=0.02) and site.is_up_to_date
    assert site.delete("load", time="2025-06-11T16:05")["count"] == 1 and not site.is_up_to_date
    site.delete("load", start="2025-06-11T00:00", end="2025-06-12T00:00")
    assert not len(site.load.values)


@pytest.mark.parametrize(("days_old", "is_derived"), [(0, False), (3, True)])
def test_a_file_that_is_kept_up_to_date_is_left_alone(depot, tmp_path, days_old, is_derived):
    site = depot(series=data_file(tmp_path, "load", [10] * 3, "kW", DAY - dt.timedelta(days_old)))
    site.run(2)
    assert site.is_up_to_date == is_derived and (site.load.values[:72] == 10).all()
    _silent(site)
    assert bool(site.said("load")) == is_derived


def test_a_program_that_posts_the_load_is_left_alone_until_it_stops(depot):
    site = depot()
    site.post("load", hourly("2025-06-11T13:00Z", [10], "kW"))
    site.run(2)
    assert site.load.values.tolist() == [10]
    site.run(15)
    assert site.is_up_to_date and site.load.values[0] == 10


def spec_with(folder, **keys):
    return load(write_spec(folder, one_meter(folder, **keys)))


SECOND = {
    "assets": {"shop": {"type": "load", "power": "shop"}},
    "series": {"shop": {"file": "shop.csv", "unit": "kW"}},
}


@pytest.mark.parametrize(
    ("keys", "lacking"),
    [
        ({"links": {"meter": None}}, "the `meter`"),
        ({"assets": {"solar": SOLAR}}, "the `power` of 'solar'"),
        ({"assets": {"vans": CARS}}, "the chargers of 'vans'"),
        (SECOND, "the series 'shop' of 'shop'"),
    ],
)
def test_what_keeps_it_from_being_derived_is_named(tmp_path, keys, lacking):
    spec = spec_with(tmp_path, **keys)
    assert MeterBalance.of(spec) is None
    assert why_not_derived(spec, "load").endswith(f"once links read {lacking}.")


def test_no_point_is_asked_of_an_asset_that_can_have_none(tmp_path):
    engine = {"type": "generator", "max_power": "9 kW", "efficiency": 0.3, "fuel": "0.1 USD/kWh"}
    said = why_not_derived(spec_with(tmp_path, assets={"engine": engine}), "load")
    assert said == "drc cannot derive it, since it takes no `power` reading of 'engine'."


def test_the_service_names_the_asset_that_is_not_measured(depot):
    site = depot(assets={"solar": SOLAR})
    assert site.service.dispatched is None and "the `power` of 'solar'" in site.said("missing")


def test_a_load_with_a_point_of_its_own_is_neither_derived_nor_warned_of(tmp_path):
    spec = spec_with(tmp_path, links={"series": {"load": POINT}})
    assert MeterBalance.of(spec) is None and not list(counted_twice(spec))


START = dt.datetime(2025, 6, 11, tzinfo=dt.UTC)


def mean(kw, start=0, end=15):
    return Mean(START + start * MINUTE, START + end * MINUTE, kw, "kW")


@pytest.mark.parametrize(
    ("powers", "seen", "lacking"),
    [
        ({}, {}, []),
        ({"battery": mean(-10, 1, 14)}, {}, []),
        ({"battery": mean(-10, 6, 15)}, {}, ["'battery'"]),
        ({"battery": None}, {}, ["'battery'"]),
        ({"solar": mean(8)}, {}, ["'solar'"]),
        ({}, {"series": {}}, ["'shop'"]),
        ({}, {"doubted": {"shop", None}}, ["the meter", "'shop'"]),
        ({}, {"distrust": Distrust(START, "It is stuck.")}, ["the meter"]),
    ],
)
def test_every_kind_of_term(tmp_path, powers, seen, lacking):
    """30 kW, less -10, 11 and -8 kW, twice 3 kW and a constant 2 kW. The heat is no power."""
    assets = {
        "solar": SOLAR,
        "shop": {"type": "load", "power": {"series": "shop", "scale": 2}},
        "sign": {"type": "load", "power": "2 kW"},
        "boiler": {"type": "boiler", "max_heat": "9 kW"},
        "heat": {"type": "heat_load", "power": "5 kW"},
    }
    linked = {"points": {"solar": {"sunspec": "plant"}}, "links": {"series": {"shop": POINT}}}
    whole = one_meter(tmp_path, assets=assets, series=SECOND["series"], **linked)
    spec = load(write_spec(tmp_path, whole | {"gas": {"price": "0.03 USD/kWh"}}))
    powers = {"battery": mean(-10), "cars": mean(11), "solar": mean(-8)} | powers
    seen = Observation(**{"meter": mean(30), "series": {"shop": mean(3)}, "powers": powers} | seen)
    found = residual_load(spec, MeterBalance.of(spec), seen)
    assert found == (None if lacking else mean(29), lacking)
