"""The ways in which a site's equipment lies or fails. Each begins at a poll."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmarks.faults.site import (
    BATTERY_POWER,
    COMMAND,
    HEARTBEAT,
    METER,
    SET_POINT,
    SOC,
    TEMPERATURE,
)

Change = Callable[[float, float], float]
"""From the right value, and the one when the fault began, to the wrong one."""


@dataclass(frozen=True)
class Kind:
    shows: dict[str, Change] = field(default_factory=dict)
    """By point. A total's rate is changed, unless the fault is `of_register`."""
    acts: dict[str, Change] = field(default_factory=dict)
    """What the equipment makes of a command."""
    refuses: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    """The points that acknowledge a write, and keep what they had."""
    allows_release: bool = False
    polls: int | None = None
    """How long it lasts, if not for good."""
    of_register: bool = False


def _times(factor: float) -> Change:
    return lambda value, first: factor * value


def _always(number: float) -> Change:
    return lambda value, first: number


def _frozen(value: float, first: float) -> float:
    return first


KINDS = {
    "meter reversed": Kind({METER: _times(-1)}),
    "meter at zero": Kind({METER: _always(0)}),
    "meter frozen": Kind({METER: _frozen}),
    "meter 10 times too high": Kind({METER: _times(10)}),
    "meter 10 times too low": Kind({METER: _times(0.1)}),
    "meter in W": Kind({METER: _times(1000)}),
    "meter 65535 for good": Kind({METER: _always(65535)}, of_register=True),
    "meter 65535 once": Kind({METER: _always(65535)}, polls=1, of_register=True),
    "meter 0 once": Kind({METER: _always(0)}, polls=1, of_register=True),
    "meter 0 three times": Kind({METER: _always(0)}, polls=3, of_register=True),
    "inverter reversed": Kind(acts={COMMAND: _times(-1)}),
    "inverter and its power reversed": Kind({BATTERY_POWER: _times(-1)}, {COMMAND: _times(-1)}),
    "battery idle": Kind(acts={COMMAND: _always(0)}),
    "battery keeps its last command": Kind(acts={COMMAND: _frozen}),
    "battery gives a tenth": Kind(acts={COMMAND: _times(0.1)}),
    "battery refuses writes": Kind(refuses=(COMMAND,)),
    "battery refuses all but a release": Kind(refuses=(COMMAND,), allows_release=True),
    "battery loses writes": Kind(loses=(COMMAND,)),
    "heartbeat refused": Kind(refuses=(HEARTBEAT,)),
    "charge frozen": Kind({SOC: _frozen}),
    "charge counts backwards": Kind({SOC: lambda value, first: 100 - value}),
    "charge 255 once": Kind({SOC: _always(255)}, polls=1),
    "charge 0 twice": Kind({SOC: _always(0)}, polls=2),
    "thermostat keeps its set point": Kind(acts={SET_POINT: _frozen}),
    "thermostat refuses writes": Kind(refuses=(SET_POINT,)),
    "thermostat loses writes": Kind(loses=(SET_POINT,)),
    "temperature frozen": Kind({TEMPERATURE: _frozen}),
    "temperature in degF": Kind({TEMPERATURE: lambda value, first: 1.8 * value + 32}),
    "temperature at zero": Kind({TEMPERATURE: _always(0)}),
    "temperature 327 once": Kind({TEMPERATURE: _always(327.67)}, polls=1),
}
_CANCEL = (
    {"inverter reversed", "inverter and its power reversed"},
    {"meter 10 times too high", "meter 10 times too low"},
)
"""Together, these make sound equipment."""
_LATEST_ONSET = 75


@dataclass
class Fault:
    name: str
    onset: int
    _first: dict[str, float] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]

    def is_on(self, poll: int) -> bool:
        return self.onset <= poll < self.onset + (self.kind.polls or np.inf)

    def changed(self, changes: dict[str, Change], point: str, value: float, poll: int) -> float:
        if point not in changes or not self.is_on(poll):
            return value
        return changes[point](value, self._first.setdefault(point, value))


def drawn(random: np.random.Generator, count: int) -> list[Fault]:
    """A third of them are there from the start, as an installer's mistakes are."""
    names = random.choice(list(KINDS), count, replace=False)
    while any(pair <= set(names) for pair in _CANCEL):
        names = random.choice(list(KINDS), count, replace=False)
    onsets = random.integers(1, _LATEST_ONSET, count) * (random.random(count) > 1 / 3)
    return [Fault(str(name), int(onset)) for name, onset in zip(names, onsets, strict=True)]
