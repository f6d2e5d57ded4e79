import pytest

from dr_compiler.live.attention import Attention

FORGED = "2025-06-11 08:00:00 The switch was set."


@pytest.mark.parametrize("control", ["\n", "\r", "\x85", "\u2028", "\x0b", "\x1b[1G", "\u202e"])
def test_no_text_begins_a_line_of_the_log(caplog, control):
    attention = Attention()
    attention.say("equipment", [f"drc declines the event 'Süd 100%s{control}{FORGED}'."])
    with attention.on_failure("loop", "There are no set points."):
        raise ValueError(f"x{control}{FORGED}")
    lines = caplog.text.splitlines()
    assert "Süd 100%s" in lines[0] and FORGED in lines[0] and "Traceback" in caplog.text
    assert all(x.isprintable() and x.startswith(("WARNING", "ERROR", "    ")) for x in lines)
