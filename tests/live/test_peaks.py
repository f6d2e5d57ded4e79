"""The month's peak."""

from pytest import approx

from dr_compiler.live import store
from tests.live.sites import TARIFF, data_file, hourly, on_a_tariff

RATCHET = {"peak_so_far": "12 kW", "ratchet": {"share": "50 %", "past_peak": "12 kW"}}


def peak(rig, time=None):
    rig.tick(time)
    rig.get("set-points")
    (kw,) = rig.service.dispatched.measured.peaks.values()
    return kw


def test_it_is_told_or_metered_and_lasts_for_its_month(rig):
    assert peak(rig.start(on_a_tariff({"peak_so_far": "30 kW"}))) == 30
    rig.put({"peak_so_far": "40 kW"})
    assert peak(rig.start(at="2025-06-12T08:00")) == 40
    rig.post("grid_import", hourly("2025-06-03T12:00", [35, 55, 20], "kW"))
    assert peak(rig) == peak(rig.start(at="2025-06-30T08:00")) == 55
    assert peak(rig, "2025-07-01T00:00") == 0
    rig.put({"time": "2025-06-30T23:59", "peak_so_far": "55 kW"})
    assert peak(rig) == 0


def test_only_whole_intervals_in_the_charges_hours_count(rig):
    charge = TARIFF["demand"][0] | {"window": "06:00-20:00"}
    rig.start(on_a_tariff({"demand": [charge]}))
    for time, minutes, kw in (("02:00", 60, 90), ("06:00", 15, 85), ("07:45", 1, 99)):
        body = hourly(f"2025-06-11T{time}", [kw], "kW") | {"interval": f"{minutes} min"}
        rig.post("grid_import", body)
    rig.post("grid_import", hourly("2025-06-11T06:15", [5], "kW") | {"interval": "90 min"})
    assert peak(rig) == 25


def test_a_peak_that_is_changed_in_the_spec_counts_as_told(rig):
    rig.start(on_a_tariff({"peak_so_far": "30 kW"})).put({"peak_so_far": "200 kW"})
    assert peak(rig) == 200
    assert peak(rig.start(on_a_tariff({"peak_so_far": "45 kW"}))) == 45
    assert peak(rig, "2025-07-02T00:00") == 0
    rig.write(on_a_tariff({"peak_so_far": "20 kW"}))
    assert peak(rig) == 20


def ratchet(rig, time=None):
    peak(rig, time)
    return rig.service.site.rates.peaks[0].ratchet


def test_a_correction_or_a_deletion_lowers_it_to_what_was_told(rig):
    rig.start(on_a_tariff({"peak_so_far": "12 kW"}))
    rig.post("grid_import", hourly("2025-06-11", [150, 90], "kW"))
    assert peak(rig) == 150
    rig.post("grid_import", hourly("2025-06-11", [10], "kW"))
    assert peak(rig) == 90
    rig.delete("grid_import", time="01:00")
    assert peak(rig) == rig.get("set-points")["peak_limit_kw"] == 12


def test_the_ratchet_follows_a_past_months_readings_and_what_is_told_of_it(rig):
    rig.start(on_a_tariff(RATCHET)).put({"peak_so_far": "120 kW"})
    rig.post("grid_import", hourly("2025-06-11", [150], "kW"))
    assert ratchet(rig, "2025-08-04T08:00") == 75
    rig.post("grid_import", hourly("2025-06-11", [30], "kW"))
    assert ratchet(rig) == 60
    rig.put({"time": "2025-06-30T12:00", "peak_so_far": "14 kW"})
    assert (ratchet(rig), peak(rig)) == (15, 0)
    rig.post("grid_import", hourly("2025-07-20", [44], "kW"))
    assert ratchet(rig.start(at="2025-08-04T08:00")) == 22


def test_an_earlier_month_is_told_by_its_own_charges(rig):
    summer = {"rate": "5 USD/kW", "window": "12:00-18:00", "months": [6]}
    rig.start(on_a_tariff({"demand": [*TARIFF["demand"], summer]}), "2025-07-02T08:00")
    rig.put({"time": "2025-06-30T12:00", "peak_so_far": {"demand 12:00-18:00": "14 kW"}})
    assert rig.service.inputs.known.months["2025-06"] == {"demand 12:00-18:00": 14}


def test_a_meter_series_of_the_tariff_heals_too(rig):
    series = data_file(rig.folder, "meter", [30] * 10, "kW")
    rig.start(on_a_tariff({"peak_so_far": "meter", "ratchet": {"share": "50 %"}}, series=series))
    rig.post("grid_import", hourly("2025-06-10", [150], "kW"))
    assert peak(rig) == approx(150)
    rig.delete("grid_import", time="2025-06-10T00:00")
    assert (peak(rig), ratchet(rig, "2025-07-01T08:00")) == approx((30, 15))


def test_a_month_keeps_its_peak_when_its_readings_are_pruned(rig, monkeypatch):
    monkeypatch.setattr(store, "READING_DAYS", 1)
    rig.start(on_a_tariff(RATCHET)).post("grid_import", hourly("2025-06-11", [80], "kW"))
    for time in ("08:00", "2025-07-01T08:00", "2025-07-02T08:00", "2025-07-03T08:00"):
        rig.tick(time)
    assert ratchet(rig.start(at="2025-07-03T08:00")) == 40
    assert rig.service.inputs.known.meter is None
