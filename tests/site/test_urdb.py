"""Rate records from the OpenEI database."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from dr_compiler.problems import InputError
from tests.shared import SHARED, needs_shared
from tests.site.sites import METER, measured, refusal, said, site_of

AFTERNOONS = [[0] * 13 + [1] * 5 + [0] * 6] * 12
NEVER = [[0] * 24] * 12
RECORD = {
    "name": "A synthetic rate",
    "energyratestructure": [[{"rate": 0.1, "adj": 0.02}], [{"rate": 0.3, "sell": 0.05}]],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 9, "adj": 1}]],
    "demandweekdayschedule": AFTERNOONS,
    "demandweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 4}], [{"rate": 6}]],
    "flatdemandmonths": [0] * 5 + [1] * 7,
}
EXPORTED = {
    "_id": {"$oid": "0123"},
    "rateName": "A synthetic rate",
    "effectiveDate": {"$date": 1420070400000},
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RECORD["energyratestructure"]],
    "energyWeekdaySched": AFTERNOONS,
    "energyWeekendSched": NEVER,
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in RECORD["demandratestructure"]],
    "demandRateUnits": "kW",
    "demandWeekdaySched": AFTERNOONS,
    "demandWeekendSched": NEVER,
    "flatDemandStrux": [{"flatDemandTiers": tiers} for tiers in RECORD["flatdemandstructure"]],
    "flatDemandUnits": "kW",
    "flatDemandMonths": RECORD["flatdemandmonths"],
}


def tiers(end, unit="kWh"):
    return [{"rate": 0.12, "max": end, "unit": unit}, {"rate": 0.05}]


@pytest.fixture(scope="module")
def rated(tmp_path_factory):
    path = tmp_path_factory.mktemp("urdb") / "rate.json"

    def build(content, tariff=(), **keys):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return site_of(tariff={"urdb": str(path), "peak_so_far": "50 kW", **dict(tariff)}, **keys)

    return build


def bill(name, days, power):
    """The energy charge and each demand charge of a month, for a power by local time."""
    tariff, energy, demand = {"urdb": str(SHARED / "formats" / name)}, 0, {}
    for day in days:
        site = site_of(day=day, tariff=tariff, timezone="America/Los_Angeles")
        load = power(site.timeline.starts)
        energy += site.rates.buy[0] @ load
        for peak in site.rates.peaks:
            cost = peak.rate * load[peak.interval >= 0].max()
            demand[peak.name] = max(demand.get(peak.name, 0), cost)
    return energy, demand.pop("flat demand"), sum(demand.values())


@needs_shared
def test_published_records_give_their_known_bills():
    july = [f"2015-07-{day:02}" for day in range(1, 32)]
    flat = bill("urdb_sce.json", july, lambda times: np.full(len(times), 100))
    assert flat == pytest.approx((6343.12, 1320, 2341), abs=0.005)
    energy, *demand = bill("urdb_reopt_test.json", ["2024-03-04"], lambda t: 10 * (t.hour == 15))
    assert (energy, sum(demand)) == pytest.approx((3.60, 280.50))


@pytest.mark.parametrize(
    "content",
    [
        RECORD,
        {"items": [RECORD]},
        [EXPORTED],
        {"ElectricTariff": {"urdb_response": RECORD}},
        json.dumps(RECORD).encode("utf-16"),
        json.dumps(RECORD).encode("utf-8-sig"),
        json.dumps(RECORD | {"name": "Été"}, ensure_ascii=False).encode("cp1252"),
    ],
)
def test_a_record_gives_prices_and_demand_charges(rated, content):
    site = rated(content)
    assert_allclose(site.rates.buy[0], [0.12] * 13 + [0.3] * 5 + [0.12] * 6)
    assert_allclose(site.rates.sell[0], [0] * 13 + [0.05] * 5 + [0] * 6)
    peaks = [(p.name, p.rate, p.peak_so_far, (p.interval >= 0).sum()) for p in site.rates.peaks]
    assert peaks == [("demand period 1", 10, 50, 5), ("flat demand", 6, 50, 24)]
    assert site.notices == ()
    assert [file.name for file in site.provenance.files] == ["rate.json"]


def test_weekends_fuel_and_the_specs_own_charges_count(rated):
    record = RECORD | {"fueladjustmentsmonthly": [0] * 5 + [0.01] * 7}
    site = rated(record, {"energy": {"buy": "0.05 USD/kWh"}}, day="2025-06-14")
    assert_allclose(site.rates.buy, 0.18)
    assert [peak.name for peak in site.rates.peaks] == ["flat demand"]


@pytest.mark.parametrize(
    ("end", "unit", "price"),
    [
        *((72_000, "kWh", 0.12), (71_999, "kWh", 0.05)),
        *((2400, "kWh daily", 0.12), (2399, "kWh daily", 0.05)),
        *((720, "kWh/kW", 0.12), (719, "kWh/kW", 0.05)),
        *((24, "kWh/kW daily", 0.12), (23, "kWh/kVA daily", 0.05)),
    ],
)
def test_the_tier_is_the_one_in_which_the_loads_end_the_month(rated, end, unit, price):
    """100 kW make 72,000 kWh in June."""
    record = {"energyratestructure": [tiers(end, unit)]}
    site = rated(record, assets={"base": {"type": "load", "power": "100 kW"}})
    assert_allclose(site.rates.buy, price)
    assert f"at tier {1 if price == 0.12 else 2} of 2" in said(site)
    assert "72,000 kWh" in said(site) and "give `tariff.monthly_energy`" in said(site)


@pytest.mark.parametrize(
    ("tariff", "limit", "price", "words"),
    [
        ({"monthly_energy": "40 MWh"}, 999, 0.12, "40,000 kWh, from `monthly_energy`"),
        ({"monthly_energy": "60 MWh"}, 999, 0.05, "60,000 kWh, from `monthly_energy`"),
        ({"monthly_energy": "meter"}, 999, 0.12, "48,000 kWh, from series 'meter'"),
        ({"peak_so_far": "meter"}, 999, 0.12, "48,000 kWh, from series 'meter'"),
        ({}, 60, 0.12, "43,200 kWh, from the grid limit"),
    ],
)
def test_a_key_or_a_meter_gives_the_tier(rated, tariff, limit, price, words):
    """June has drawn 240 h × 100 kW. The last four weeks' mean is 50 kW, for its other 480 h."""

    def power(times):
        return np.select([times.day < 11, times.month == 6], [100, 999], 200 / 9)

    site = rated(
        {"energyratestructure": [tiers(50_000)]},
        tariff,
        records={"meter": measured("2025-05-12", "2025-06-30", power)},
        series={"meter": METER},
        grid={"limit": f"{limit} kW"},
    )
    assert_allclose(site.rates.buy, price)
    assert words in said(site) and "To be sure" not in said(site)


def test_a_meter_for_the_tier_needs_recent_readings(rated):
    keys = {"records": {"meter": measured("2025-01-01", "2025-01-09")}, "series": {"meter": METER}}
    record, tariff = {"energyratestructure": [tiers(9)]}, {"monthly_energy": "meter"}
    assert "no readings in the 28 days" in refusal(rated, record, tariff, **keys)


def test_the_tariffs_ratchet_holds_for_flat_demand_alone(rated):
    site = rated(RECORD, {"ratchet": {"share": "80 %", "past_peak": "200 kW"}})
    assert [peak.ratchet for peak in site.rates.peaks] == [0, 160]


def test_a_holiday_that_changes_the_records_rates_is_named(rated):
    assert "Juneteenth" in said(rated(RECORD, {"holidays": "US"}, day="2025-06-19"))


def test_a_long_step_takes_the_mean_of_its_hours(rated):
    assert rated(RECORD, step="2 h").rates.buy[0, 6] == pytest.approx(0.21)


def test_the_records_metering_interval_holds(rated):
    site = rated(RECORD | {"demandwindow": 30}, step="15 min")
    assert site.rates.peaks[1].interval[:4].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"fixedchargefirstmeter": 20}, "fixed and minimum charges"),
        ({"mincharge": 20}, "fixed and minimum charges"),
        ({"fixedchargeeaaddl": 20}, "further meters"),
        ({"lookbackPercent": 0.5}, "The ratchet knows no peaks from before 2025-06"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident"),
        ({"demandreactivepowercharge": 0.4}, "reactive"),
        ({"demandReactPwrCharge": 0.4}, "for reactive power. drc counts none"),
        ({"dgrules": "Buy All Sell All"}, "'Buy All Sell All', is one that drc does not model"),
        ({"energyattrs": [{"Rider": "0.01"}]}, "energyattrs"),
        ({"surcharge": 1}, "does not know (surcharge)"),
        ({"demandrateunit": "kVA"}, "per kVA"),
        ({"demandwindow": 15}, "meters demand over 15 min"),
        ({"enddate": 1451520000}, "ended on 2015-12-31"),
    ],
)
def test_what_is_not_modelled_is_named(rated, fields, words):
    assert words in said(rated(RECORD | fields))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"<html>", "rate.json:1: this is not JSON"),
        (b"[" * 100_000, "nested"),
        ({"items": [{"label": "x"}]}, "detail=full"),
        ({"items": [RECORD] * 2}, "holds 2 rate records"),
        (RECORD | {"energyweekendschedule": None}, "`energyweekendschedule` is missing"),
        (RECORD | {"energyweekendschedule": [[0] * 23] * 12}, "`energyweekendschedule[0]` is not"),
        (RECORD | {"fixedchargeunits": "$/week"}, "`fixedchargeunits` is not valid"),
        (RECORD | {"lookbackmonths": [True]}, "`lookbackmonths` is not valid"),
        (RECORD | {"flatdemandmonths": [2] * 12}, "names period 2"),
        (RECORD | {"flatdemandstructure": [[{"rate": "x"}]]}, "`flatdemandstructure[0][0].rate`"),
        (RECORD | {"flatdemandstructure": [[{"rate": -1}]] * 2}, "a credit on demand"),
        (RECORD | {"flatdemandunit": "kW daily"}, "charges per 'kW daily'"),
        (RECORD | {"flatDemandUnits": "kW daily"}, "`flatdemandstructure` charges per 'kW daily'"),
        ({"demandRateUnits": "kW daily", **RECORD, "demandrateunit": "kW"}, "per 'kW daily'"),
        (RECORD | {"energyratestructure": [tiers(9, "therms")] * 2}, "so many 'therms'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_record_is_a_clear_error(rated, content, words):
    assert words in refusal(rated, content)


def test_a_record_in_dollars_is_not_read_as_euros(rated):
    assert "converts no money" in refusal(rated, RECORD, currency="EUR")


KEYS = st.sampled_from(["rate", "adj", "max", "unit", "sell", "items"]) | st.text(max_size=3)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(KEYS, inner, max_size=2)
        | st.tuples(inner, st.sampled_from([12, 24])).map(lambda pair: [pair[0]] * pair[1])
    ),
    max_leaves=4,
)
FIELDS = [*RECORD, "demandwindow", "enddate", "fueladjustmentsmonthly", "flatdemandunit", "other"]
FIELDS += ["lookbackpercent", "demandratchetpercentage", "mincharge", "minchargeunits", "dgrules"]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.binary(max_size=20)
    | st.dictionaries(st.sampled_from(FIELDS), VALUES, max_size=2).map(lambda new: RECORD | new)
)
def test_any_file_gives_rates_or_an_input_error(rated, content):
    with suppress(InputError):
        rates = rated(content).rates
        assert np.isfinite([rates.buy, rates.sell]).all()
        assert all(0 <= peak.rate < np.inf and peak.cost(1e9) < np.inf for peak in rates.peaks)
