"""One change to the readings that count and to those that are held back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from dr_compiler.data import splicing
from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.forecast.history import Records
from dr_compiler.live.held import HeldReading, HeldReadings, held_rows, times_of
from dr_compiler.live.history import adding, removing
from dr_compiler.live.screening import Screen
from dr_compiler.live.store import Change


@dataclass
class Edit:
    """It replaces `given` and `held` as it goes, and gathers the `changes` that store them."""

    given: Records
    held: HeldReadings
    now: int
    changes: list[Change] = field(default_factory=list)
    earliest: float = math.inf
    """The first instant at which `given` may have changed."""

    def add(self, name: str, record: Measurements | Sessions) -> None:
        start = (record.arrivals if isinstance(record, Sessions) else record.starts)[0]
        self._give(*adding(self.given, {name: record}), start)

    def correct(self, name: str, record: Measurements | Sessions) -> None:
        """What was held back of the same time goes."""
        self.add(name, record)
        if isinstance(record, Measurements):
            self._replace_held(name, record)

    def post(self, name: str, record: Measurements, screen: Screen) -> list[HeldReading]:
        """Corrects with the values that pass. Returns the others, which it holds back."""
        if (passes := screen.passes(record)).any():
            self.correct(name, splicing.picked(record, passes))
        return self.hold(name, splicing.picked(record, ~passes), screen.why)

    def delete(self, name: str, start: int, end: int | None) -> tuple[int, int]:
        """Returns how many of the given and of the held it has met.

        With no `end` it is one reading: the held one at `start`, or else the given one.
        """
        given, held = self.given.get(name), times_of(self.held.of(name))
        if end is None and splicing.count(held, start, start + 1):
            self._replace_held(name, splicing.span(*splicing.interval_at(held, start)))
            return 0, 1
        start, end = splicing.interval_at(given, start) if end is None else (start, end)
        self._give(*removing(self.given, name, splicing.span(start, end)), start)
        self._replace_held(name, splicing.span(start, end))
        return splicing.count(given, start, end) if given else 0, splicing.count(held, start, end)

    def hold(self, name: str, record: Measurements, why: str) -> list[HeldReading]:
        if rows := held_rows(name, record, why, self.now):
            self._replace_held(name, record, rows)
        return rows

    def hold_sample(self, name: str, sample: Measurements, why: str) -> None:
        run = [self.held.as_run(*held_rows(name, sample, why, self.now))]
        self._replace_held(name, times_of(run), run)

    def withdraw(self, name: str, part: Measurements, why: str) -> None:
        """Holds back a part of what was given."""
        if self.hold(name, part, why):
            self._give(*removing(self.given, name, part), part.starts[0])

    def withdraw_since(self, name: str, start: int, why: str) -> None:
        """A reading that reaches past `start` goes whole, since its mean is tainted."""
        if isinstance(record := self.given.get(name), Measurements):
            self.withdraw(name, splicing.picked(record, record.ends > start), why)

    def _give(self, given: Records, changes: list[Change], start: int) -> None:
        self.given, self.earliest = given, min(self.earliest, start)
        self.changes += changes

    def _replace_held(
        self, name: str, times: Measurements, new: Sequence[HeldReading] = ()
    ) -> None:
        self.held, changes = self.held.replaced(name, times, new)
        self.changes += changes
