"""The page's money adds up, and its temperatures are in the spec's units."""

import re
from decimal import Decimal

import pytest
from pytest import approx

from dr_compiler.live.savings import Saving
from dr_compiler.live.web import page
from dr_compiler.live.web.wording import Wording
from tests.live.sites import hourly, point, site
from tests.live.test_service import ROOM


def text_of(rig, section=r"\w+"):
    html = page.of(rig.service).body.decode()
    cards = re.findall(rf'<section id="{section}".*?</section>', html, re.S)
    return " ".join(re.sub("<.*?>", " ", " ".join(cards)).split())


@pytest.mark.parametrize(
    ("kw", "soc", "title", "way"),
    [(8.123, "13 %", "Saving", 1), (11.377, "87 %", "Loss", -1), (9.9, "0 %", "Loss", 1)],
    ids=["emptier", "fuller", "a lower bill that is no saving"],
)
def test_the_saving_is_the_difference_of_the_costs_that_it_names(rig, kw, soc, title, way):
    rig.start(site(market=None, tariff={"energy": {"buy": "price"}}), "00:00")
    for time, state in (("00:00", "50 %"), ("2025-06-12T00:00", soc)):
        rig.set_clock(time)
        rig.put({"assets": {"battery": {"soc": state}}})
        rig.tick()
    rig.post("grid_import", hourly("2025-06-11", [kw] * 24, "kW"))
    rig.tick("2025-06-12T06:00")
    card = text_of(rig, "saving")
    size, ours, usual, metered, storage = map(Decimal, re.findall(r"-?\d+\.\d\d", card))
    saved = size if title == "Saving" else -size
    assert card.startswith(f"{title} so far") and size > 0 and saved == usual - ours
    assert ours == metered + way * storage and ("plus" if way > 0 else "less") in card
    assert float(metered) == approx(kw * (22 * 0.1 + 2 * 0.4), abs=0.11)
    assert float(saved) == approx(Saving.so_far(rig.service.store).amount, abs=0.0101)


def test_us_units_reach_every_temperature_of_the_page_and_none_of_the_api(rig):
    curves = {"curves": {"mild": {"15 degC": 0, "20 degC": 1, "22 degC": 1, "26 degC": 0}}}
    assets, weather = {"room": ROOM | {"comfort": "mild"}}, {"temperature": "30 degC"}
    rig.start(site(assets, weather=weather, comfort=curves, units="us"))
    rig.put({"assets": {"room": {"temperature": "23 degC"}}})
    rig.tick()
    assert "73.4 °F" in text_of(rig, "comfort") and "Best: 68 to 71.6 °F" in text_of(rig)
    assert re.search(r"Thermostat: .*\b[67]\d\.\d °F", text_of(rig, "now"))
    rig.set_clock("08:50")
    assert "Last read 50 min ago: 73.4 °F" in text_of(rig)
    rig.put({"assets": {"room": {"temperature": "500 degC"}}})
    rig.tick()
    assert "932.0 °F" in text_of(rig, "attention")
    assert not re.search("°C|degC", text_of(rig))
    zone = point(rig.service.dispatched.answer, "room")
    assert zone["state_unit"] == "degC" and zone["state"] < 30


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Only -40 degC to 1,000 degC can be true.", "Only -40.0 °F to 1,832.0 °F can be true."),
        ("It stays at 25.5 °C, not 70 degF.", "It stays at 77.9 °F, not 70 °F."),
        ("Store 4 °C and '5 °C' are names.", "Store 4 °C and '5 °C' are names."),
    ],
)
def test_messages_are_converted_but_not_the_users_names(message, shown):
    assert Wording(["Store 4 °C"], "us")(message) == shown
