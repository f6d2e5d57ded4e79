"""The month's peak."""

from tests.live.sites import TARIFF, hourly, on_a_tariff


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
