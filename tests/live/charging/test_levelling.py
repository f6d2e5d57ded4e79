import pytest
from pytest import approx

from dr_compiler.live.charging.levelling import Leeway, levelled
from dr_compiler.live.simulated.outlet import SimulatedCar

SMALL, PAUSED = Leeway(4, 4, 11, True), Leeway(0, 4, 11, True)
LARGE, HURRIED = Leeway(11, 4, 11, False), Leeway(11, 11, 11, False)


@pytest.mark.parametrize(
    ("vehicles", "total", "expected"),
    [
        ([LARGE, LARGE, SMALL], 23, [11, 8, 4]),
        ([LARGE, LARGE, PAUSED], 23, [11, 8, 4]),
        ([SMALL, SMALL, SMALL], 6, [6, 0, 0]),
        ([SMALL._replace(most=4)] * 2, 6, [4, 4]),
        ([HURRIED, SMALL], 12, [11, 4]),
        ([SMALL], 1, [4]),
        ([PAUSED], 1, [0]),
    ],
)
def test_the_sum_is_as_near_to_the_plan_as_the_leeway_allows(vehicles, total, expected):
    assert list(levelled(dict(enumerate(vehicles)), total).values()) == approx(expected)


def test_the_power_stays_level_while_a_vehicle_with_a_low_set_point_comes_and_pauses(parked):
    site = parked(2, 30)
    for charger in site.chargers:
        site.park.run(charger.plug(SimulatedCar()))
        site.service.links.set_stay(charger.name, 1, 10, None)
    site.step()
    planned = {"cars[1]": 8.0, "cars[2]": 2.0}
    set_points = [
        {"asset": name, "controls_kw": {"charge": kw}, "power_kw": kw}
        for name, kw in planned.items()
    ]
    site.service.links.write(site.service.dispatched.answer | {"set_points": set_points})
    for _ in range(15):
        assert sum(x.power() for x in site.chargers) == approx(10, abs=0.1)
        site.step(2)
    assert [x.outlets[1].car.delivered for x in site.chargers] == approx([4, 1], abs=0.15)
