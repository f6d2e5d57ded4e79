import pytest

from dr_compiler.live.web.wording import Wording

NAMES = ["Office.hvac", "grid.north", "my_`pump`", "Chiller(2)", "series", "A b", "it's `x`"]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("`margin` is not below `grid.limit`.", "“margin” is not below “grid limit”."),
        ("Add `max_power: 2.5 kW`.", "Add “max power: 2.5 kW”."),
        ("Run `drc fit a_b.csv`.", "Run “drc fit a_b.csv”."),
        ("`assets.my_`pump`.max_power` is low.", "“assets my_`pump` max power” is low."),
        (
            "assets.A b.soc: 150 % is impossible.",
            "A b, state of charge: 150 % is impossible.",
        ),
        ("assets.Office.hvac.time: It is old.", "Office.hvac, time: It is old."),
        ("vehicles.0.departure: It has passed.", "vehicles, number 1, departure: It has passed."),
        ("No reading of store (soc).", "No reading of store (state of charge)."),
        ("AV1 (import_limit) is at 3 degC.", "AV1 (import limit) is at 3 °C."),
        ("A fault: KeyError('a) `b`').", "A fault: details are in the log."),
        ("It failed (Bad(Key(host='x'), 1)).", "It failed (details are in the log)."),
        ("It failed: TimeoutError().", "It failed: details are in the log."),
        ("No host a:1 ssl:<ssl.SSLContext object at 0x7f3a> now.", "No host a:1 now."),
        ("[Errno 111] It failed ('127.0.0.1', 1)", "It failed 127.0.0.1:1"),
        ("It lacks ['a', 'b'].", "It lacks 'a', 'b'."),
        ("It answers 500, None.", "It answers 500, nothing."),
        ("A stray ` is left out.", "A stray  is left out."),
    ],
)
def test_drcs_own_spellings_become_words(message, shown):
    assert Wording(NAMES)(message) == shown


@pytest.mark.parametrize(
    "message",
    [
        *(f"drc's plan for {name} (its own) is late." for name in NAMES),
        "drc's event 'grid.limit `x` KeyError(1)' isn't used.",
        "/srv/grid.limit/assets.yaml:3: See weather.csv, data/load_1.x and C:\\series.d\\soc.",
        "The utility at https://grid.example.com/a_b gives 1.5 kW: None of it counts.",
    ],
)
def test_the_users_own_text_stays(message):
    assert Wording(NAMES)(message) == message
