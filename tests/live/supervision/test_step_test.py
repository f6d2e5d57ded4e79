import pytest
from pytest import approx

from dr_compiler.live.supervision.step_test import Poll, gain_in


@pytest.mark.parametrize("gain", [1, 0, -1])
@pytest.mark.parametrize("taken", [1, 0.5, 0])
def test_a_battery_that_offsets_the_chargers_is_judged_by_its_own_steps(gain, taken):
    """The vehicles take a share of what they are told, and the battery has little room to step."""
    commands = [-4] * 30 + [-6] * 2 + [-9.5, -9.5, -10] * 2 + [-10, -10, -10, -9.5, -0.5, -2.5]
    charging = [18] * 32 + [24] * 10 + [15] * 2
    polls = [
        Poll(17 + gain * kw + taken * cars, kw, 0.01, cars)
        for kw, cars in zip(commands, charging, strict=True)
    ]
    found = gain_in(polls, 14)
    assert found.value == approx(gain, abs=0.01)
    assert (found.is_right, found.is_wrong) == (gain == 1, gain != 1)
