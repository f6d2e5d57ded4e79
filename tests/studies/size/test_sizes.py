"""Tiny sites whose best sizes are worked out by hand. A day has four steps of 6 h.

Ten years with no discounting make a day's saving worth 3,650 times itself.
"""

import datetime as dt
from typing import ClassVar, Literal

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler import plugin, registry
from dr_compiler.studies.size.year import SizingYear
from tests.campuses import (
    battery,
    car,
    content,
    load,
    market,
    panels,
    pump,
    room,
    spec_from,
    values,
)
from tests.shared import SHARED, needs_shared

DAY = "2025-06-11"
FINANCE = {"years": 10, "discount_rate": 0}
NIGHT_AND_DAY = (0.1, 0.1, 0.3, 0.3)
SUN = {"sun": values((0, 50, 100, 0), "%")}


def new_battery(kwh=100, kw=60, offer=(), **keys):
    offers = {
        "capacity": {"cost": f"{kwh} USD/kWh", **dict(offer)},
        "power": {"cost": f"{kw} USD/kW"},
    }
    none = {"capacity": "0 kWh", "charge_power": "0 kW", "discharge_power": "0 kW"}
    return battery(**none | {"invest": offers} | keys)


def new_panels(cost, there=0, offer=(), invest=(), **keys):
    offers = {"capacity": {"cost": f"{cost} USD/kW", **dict(offer)}, **dict(invest)}
    return panels(there, output="sun", invest=offers, **keys)


def spec_of(assets, prices=NIGHT_AND_DAY, **keys):
    return spec_from(content({"base": load()} | assets, prices, SUN, **{"finance": FINANCE} | keys))


def sized(*arguments, last=DAY, sensitivity=False, **keys):
    return drc.size(spec_of(*arguments, **keys), DAY, last, sensitivity=sensitivity, jobs=1)


def said(found):
    return " ".join(notice["text"] for notice in found["notices"])


def test_a_battery_carries_the_dear_half_of_the_day():
    # 120 kWh a day save 0.2 each: 87,600, for 120 x 100 + 10 x 60.
    found = sized({"store": new_battery()}, sensitivity=True)
    assert found["sizes"] == {"store": approx({"capacity_kwh": 120, "power_kw": 10})}
    assert found["npv"] == approx(87_600 - 12_600)
    assert found["life_cycle_cost"] == approx(3650 * 24 + 12_600)
    assert found["payback_years"] == approx(12_600 / 8760)
    assert found["first_year"]["total"] == approx(8760)
    assert (found["status"], found["gap"]) == ("optimal", approx(0, abs=1e-3))
    curve = {point["share"]: point["npv"] for point in found["value_by_size"]["points"]}
    assert [curve[0], curve[0.5], curve[1.5]] == approx([0, 37_500, 75_000 - 6300])


@pytest.mark.parametrize(
    ("keys", "kwh", "kw", "npv"),
    [
        # Only four fifths can be used.
        ({"soc": [0.2, 1], "initial": 0.2}, 150, 10, 87_600 - 15_600),
        # Half a cycle a day takes twice the capacity.
        ({"cycles_per_day": 0.5}, 240, 10, 87_600 - 24_600),
        # The inverter passes half of the load.
        ({"inverter": "5 kVA"}, 60, 5, 37_500),
        # What is there already saves half, for which the option gets no credit.
        (
            {"capacity": "60 kWh", "charge_power": "5 kW", "discharge_power": "5 kW"},
            120,
            10,
            37_500,
        ),
        # It starts and ends half full, so half of it is used.
        ({"initial": 0.5}, 240, 10, 87_600 - 24_600),
    ],
)
def test_a_batterys_rules_hold_at_the_size_that_is_chosen(keys, kwh, kw, npv):
    found = sized({"store": new_battery(**keys)})
    assert found["sizes"]["store"] == approx({"capacity_kwh": kwh, "power_kw": kw})
    assert found["npv"] == approx(npv)


def test_a_given_battery_beside_a_new_one_keeps_its_size():
    found = sized({"old": battery(), "store": new_battery()})
    assert found["sizes"] == {"store": approx({"capacity_kwh": 60, "power_kw": 5})}
    assert found["npv"] == approx(37_500)
    assert found["business_as_usual"]["total"] - found["before"]["total"] == approx(365 * 12)


def test_a_taper_holds_in_the_figures_and_shows_in_the_gap():
    # Half full after the first step, it takes 5 kW in the second: 90 kWh of the 120.
    found = sized({"store": new_battery(taper={"0 %": 1, "100 %": 0})})
    assert found["npv"] == approx(0.75 * 87_600 - 12_600)
    assert found["gap"] == approx(0.25 * 87_600)
    assert found["status"] != "optimal" and "`taper`" in said(found)


def test_nothing_is_bought_that_pays_only_without_its_taper():
    # Three quarters of 87,600 do not pay for 120 x 600 + 600.
    found = sized({"store": new_battery(600, taper={"0 %": 1, "100 %": 0})})
    assert (found["npv"], found["gap"]) == approx((0, 87_600 - 72_600))
    assert found["sizes"]["store"] == {"capacity_kwh": 0, "power_kw": 0}


def test_a_battery_in_a_building_is_sized_behind_a_line_with_losses():
    line = {"limit": "50 kW", "assets": ["shop"], "resistance": "0.05 ohm"}
    shop = {"shop": {"assets": {"store": new_battery()}}}
    found = sized({}, buildings=shop, network={"voltage": "400 V"}, circuits={"line": line})
    assert found["sizes"]["shop.store"]["capacity_kwh"] == approx(120, rel=0.02)
    assert 0.98 * 75_000 < found["npv"] < 75_000


def test_a_car_takes_the_sun_that_the_load_leaves():
    # Its 60 kWh at noon let 20 kW be used in full.
    parked = car(parked="12:00-18:00", departure_min=1)
    found = sized({"car": parked, "roof": new_panels(2000)}, (0.1,) * 4)
    assert found["npv"] == approx(3650 * 18 - 40_000)


def test_under_net_metering_panels_cover_the_months_energy():
    # Each kW gives 9 kWh a day, which are worth 3,285 until they add up to the load's 240.
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "net_metering": {"true_up": 6}}
    spec = spec_of({"roof": new_panels(2000)}, tariff=tariff | {"fixed": {"day": "1 USD"}})
    found = drc.size(spec, "2025-06-01", "2025-06-30", sensitivity=False, jobs=1)
    assert found["sizes"]["roof"]["capacity_kw"] == approx(240 / 9)
    assert found["first_year"]["total"] == approx(365)


@needs_shared
def test_reopts_retail_case():
    found = drc.size(drc.load(SHARED / "reopt" / "retail.yaml"), sensitivity=False, jobs=1)
    assert (found["npv"], found["life_cycle_cost"]) == approx((47_697, 300_413), rel=5e-4)
    assert found["sizes"]["solar"]["capacity_kw"] == approx(37.05, abs=0.5)


def test_a_price_below_zero_does_not_make_a_battery_burn_energy():
    # In one step it could only earn by charging and discharging at once.
    store = new_battery(1, 1, {"max": "100 kWh"}, efficiency=0.5)
    found = drc.size(
        spec_from(content({"base": load(), "store": store}, [-0.1], finance=FINANCE)), DAY, DAY
    )
    assert found["npv"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "kw", "npv"),
    [
        # Up to 10 kW a kW saves 2.1 a day, or 7,665. Up to 20 kW it saves 0.3, or 1,095.
        ({"cost": 1000}, 20, 66_650 + 950),
        ({"cost": 2000}, 10, 56_650),
        ({"cost": 2000, "there": 4}, 10, 0.6 * 56_650),
        ({"cost": 2000, "offer": {"max": "3 kW"}}, 3, 0.3 * 56_650),
        ({"cost": 2000, "offer": {"min": "12 kW"}}, 12, 56_650 - 2 * 905),
        ({"cost": 1000, "inverter": "5 kVA"}, 10, 0.5 * 67_600),
        ({"cost": 1000, "curtailable": False}, 20, 67_600),
    ],
)
def test_panels_grow_while_a_kw_saves_more_than_it_costs(keys, kw, npv):
    found = sized({"roof": new_panels(**keys)})
    assert (found["sizes"]["roof"]["capacity_kw"], found["npv"]) == approx((kw, npv))


def test_panels_that_cannot_be_curtailed_stop_at_the_export_limit():
    grid = {"limit": "100 kW", "export_limit": "2 kW"}
    found = sized({"roof": new_panels(1000, curtailable=False)}, grid=grid)
    assert found["sizes"]["roof"]["capacity_kw"] == approx(12)


def test_a_circuit_limits_what_is_worth_buying():
    circuits = {"shed": {"limit": "5 kW", "assets": ["store"]}}
    assert sized({"store": new_battery()}, circuits=circuits)["npv"] == approx(37_500)


def test_in_a_market_the_bid_is_the_import():
    # A bet on the real-time price would earn more than any battery.
    terms = market(penalty=0, real_time="1 USD/kWh")
    found = sized({"store": new_battery(offer={"max": "60 kWh"})}, **terms)
    assert (found["npv"], found["before"]["total"]) == approx((37_500, 365 * 48))


def test_flexible_loads_move_into_the_sun():
    # With the pump at noon, 20 kW are all used: 180 kWh a day. Without it, 10 kW would be best.
    assets = {"pump": pump(60), "roof": new_panels(2000)}
    found = sized(assets, (0.1, 0.1, 0.1, 0.1))
    assert found["sizes"]["roof"]["capacity_kw"] == approx(20)
    assert found["npv"] == approx(3650 * 18 - 40_000)


def test_a_zone_is_cooled_by_the_panels_too():
    # Its 10 kW double the load.
    weather = {"temperature": "34 degC"}
    found = sized({"room": room(), "roof": new_panels(2000)}, weather=weather)
    assert found["sizes"]["roof"]["capacity_kw"] == approx(20, rel=0.01)


@pytest.mark.parametrize("last", [DAY, "2025-06-30", "2025-07-20"])
def test_any_part_of_a_year_pays_twelve_demand_charges(last):
    # Between 20 kW at noon and 10 kW otherwise, 7.5 kW and 45 kWh make the import flat.
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "demand": [{"rate": "20 USD/kW"}]}
    noon = load({"series": "noon"})
    whole = content(
        {"base": noon, "store": new_battery(initial=0.5, kwh=10)},
        series={"noon": values((10, 10, 20, 10), "kW")},
        tariff=tariff,
        finance=FINANCE,
    )
    found = drc.size(spec_from(whole), DAY, last, sensitivity=False, jobs=1)
    assert found["before"]["demand"] == approx(12 * 20 * 20)
    assert found["first_year"]["demand"] == approx(12 * 20 * 12.5, rel=1e-4)
    assert "December to February, March to May and September to November" in said(found)
    assert "whole month's rate" not in said(found)


def test_a_rejected_option_names_the_price_at_which_it_pays():
    # A kWh saves 730, and comes with a twelfth of a kW: 1,000 + 100.
    found = sized({"store": new_battery(1000, 1200), "roof": new_panels(9000)}, sensitivity=True)
    assert (found["npv"], found["payback_years"], found["irr"]) == (0, None, None)
    store, roof = found["rejected"]
    assert store["share_of_price"] == approx(730 / 1100)
    assert roof["prices"][0]["pays_at"] == approx(7665)


def test_an_option_that_saves_nothing_pays_at_no_price():
    found = sized({"store": new_battery()}, (0.1,) * 4, sensitivity=True)
    assert found["rejected"][0]["share_of_price"] is None


def test_a_size_that_a_limit_needs_is_bought_with_a_notice():
    whole = content(
        {"base": load("noon"), "store": new_battery(initial=0.5)},
        series={"noon": values((10, 10, 20, 10), "kW")},
        grid={"limit": "15 kW"},
        finance=FINANCE,
    )
    found = drc.size(spec_from(whole), DAY, DAY, jobs=1)
    assert found["sizes"]["store"]["power_kw"] == approx(5, abs=1e-3)
    assert found["npv"] < 0 and "cannot keep all its limits" in said(found)


def test_the_models_prices_agree_with_the_cash_flow():
    finance = {"years": 6, "discount_rate": 0.08, "tax_rate": 0.3}
    finance["escalation"] = {"electricity": 0.02, "maintenance": 0.03}
    invest = {"tax_credit": 0.3, "depreciation": {"macrs": 7, "bonus": 0.4}, "fade": 0.01}
    offer = {"maintenance": "20 USD/kW", "replacement": "100 USD/kW", "max": "5 kW"}
    spec = spec_of(
        {"roof": new_panels(900, 2, offer, invest | {"replaced_in_year": 4})}, finance=finance
    )
    found, year = drc.size(spec, DAY, DAY), SizingYear.of(spec, *[dt.date.fromisoformat(DAY)] * 2)
    worth = sum((1.02 / 1.08) ** y * 0.99 ** (y - 1) for y in range(1, 7))
    assert found["npv"] == approx(
        5 * (0.7 * 365 * 2.1 * worth - year.sizing.price(year.options[0]))
    )
    assert sum(x["net"] / (1 + found["irr"]) ** x["year"] for x in found["cash_flow"]) == approx(
        0, abs=1e-6
    )


SELLS = {"energy": {"buy": "price", "sell": "0.1 USD/kWh"}}


@pytest.mark.parametrize(
    ("assets", "keys", "words"),
    [
        ({"roof": new_panels(0)}, {}, "costs nothing.*`cost`, or a `max`"),
        ({"store": new_battery(kw=0)}, {}, "power for 'store' costs nothing"),
        ({"roof": new_panels(1000)}, {"tariff": SELLS}, "no bound.*`max`.*selling price"),
        (
            {"roof": new_panels(1000)},
            {"tariff": SELLS, "grid": {"limit": "100 kW", "export_limit": "9 MW"}},
            "more would still pay. Set its `max`",
        ),
        ({"roof": new_panels(1000)}, {"finance": None}, "needs a `finance`"),
        ({}, {}, "no asset has `invest`"),
        ({"roof": new_panels(1, offer={"min": "2 kW", "max": "1 kW"})}, {}, "`min` is above"),
        ({"roof": new_panels(1, offer={"replacement": "1 USD/kW"})}, {}, "go together"),
        ({"store": new_battery(invest={"power": {"cost": "1 USD/kW"}})}, {}, "has no capacity"),
        ({"store": new_battery(invest={})}, {}, "offers nothing"),
        ({"store": battery(capacity="0 kWh")}, {}, "more than zero"),
    ],
)
def test_a_mistake_is_named_with_its_line(assets, keys, words):
    with pytest.raises(drc.InputError, match=rf"campus.yaml:\d+: .*{words}"):
        sized(assets, **keys)


def test_a_plan_passes_over_what_has_no_size():
    circuits = {"shed": {"limit": "5 kW", "assets": ["store", "base"]}}
    spec = spec_of({"base": load("1 kW"), "store": new_battery()}, circuits=circuits)
    results = drc.solve(drc.compile(spec), jobs=1)
    assert list(results["asset"].values) == ["base"]


def test_a_type_of_another_package_is_sized(monkeypatch):
    monkeypatch.setattr(registry, "_SCHEMAS", dict(registry.all_schemas()))

    class TurbineInvest(plugin.Invest):
        max_power: plugin.AddedPower

    class Turbine(plugin.Asset):
        type: Literal["sized_turbine"]
        max_power: plugin.Power
        invest: TurbineInvest | None = None
        title: ClassVar[str] = "Turbines"

    @plugin.models("sized_turbine")
    def add(b):
        output = b.control("output", 0, b.rating("max_power"))
        return plugin.Contribution(flows={plugin.ELECTRICITY: -output})

    @plugin.audits("sized_turbine")
    def replay(fleet, controls, fed):
        beyond = plugin.outside(controls["output"], 0, fleet.each(lambda x: x.max_power))
        return plugin.Replay(-controls["output"], {"output within its rating": beyond})

    invest = {"max_power": {"cost": "5000 USD/kW"}}
    found = sized({"mill": {"type": "sized_turbine", "max_power": "0 kW", "invest": invest}})
    assert found["sizes"] == {"mill": approx({"max_power_kw": 10})}
    assert found["npv"] == approx(3650 * 48 - 50_000)


@pytest.mark.parametrize(
    ("growth", "kw", "npv"),
    [(None, 10, 32_040 - 2 * 8760), (0.1, 10, 32_040 - 2.31 * 8760), (0.5, 0, 0)],
)
def test_fuel_may_rise_at_a_rate_of_its_own(growth, kw, npv):
    # In each of two years, 10 kW save 17,520 of electricity and burn 8,760 at today's prices.
    engine = {"type": "generator", "max_power": "0 kW", "efficiency": 0.5, "fuel": "0.05 USD/kWh"}
    engine["invest"] = {"capacity": {"cost": "300 USD/kW"}}
    finance = {"years": 2, "discount_rate": 0, "escalation": {"gas": growth}}
    found = sized({"engine": engine}, (0.2,) * 4, finance=finance)
    assert found["sizes"]["engine"] == approx({"capacity_kw": kw})
    assert (found["npv"], found["unbilled_value"]) == approx((npv, 0), abs=0.01)
    assert found["yearly_saving"] == approx(876 * kw)
