"""What the batteries are told between two dispatches, and whether the meter bears that out."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from dr_compiler.live.supervision import plausibility
from dr_compiler.live.supervision.commands import Commands, batteries_of
from dr_compiler.live.supervision.fast_loop import FastLoop, MeterSample, Step, within_band
from dr_compiler.live.supervision.faults import Check, Faults
from dr_compiler.live.supervision.meter_check import MeterCheck
from dr_compiler.live.supervision.meter_symptoms import Situation
from dr_compiler.live.supervision.observation import Distrust, Mean
from dr_compiler.live.supervision.plausibility import Range
from dr_compiler.live.supervision.points import hours
from dr_compiler.live.supervision.sensors import Sensor
from dr_compiler.live.supervision.step_test import RIGHT, Gain, Poll, StepTest, step_size
from dr_compiler.phrases import listed
from dr_compiler.spec import Spec

_NUDGE, _FINE = 0.01, 0.15
"""As shares of the rating: a change that only shows whether the meter is alive, and the most that
one count of a total may stand for in the fast loop."""
_PROBE = 0.1
"""The share of the rating by which a discharge falls back while it may be an unseen export."""


class Offer(NamedTuple):
    """What one battery may be told now, in kW."""

    planned: float
    allowed: Range
    sure: Range
    """The part of that which it must be able to follow."""


class Followed(NamedTuple):
    """What one battery has followed since the last poll, in kW."""

    last: float
    mean: float
    own_power: float | None


class Batteries:
    """With no meter, or no control, they are told just what was planned."""

    def __init__(
        self, spec: Spec, meter: Sensor | None, poll: dt.timedelta, faults: Faults
    ) -> None:
        self.assets, self._meter, self._poll, self._faults = batteries_of(spec), meter, poll, faults
        self._generation = plausibility.generation(spec)
        is_total = meter is not None and meter.point.is_total
        self._may_export = spec.grid.export_limit is None and not is_total
        self._loop, self._check = FastLoop(poll), MeterCheck(is_total=is_total)
        self._test: StepTest | None = None
        self._offers: Mapping[str, Offer] = {}
        self._ceiling = math.inf
        self._last: dict[str, float] = {}
        self._failed: dict[str, Gain] = {}
        """The last test of those that have failed one."""
        self._proven: set[str] = set()
        """Those that did so on a meter that moved, and so must pass one."""
        self._singly: list[str] = []
        """Those that are yet to be tested alone, since together they were not quite right."""
        self._blamed: Distrust | None = None
        """Why a step test has found the meter at fault."""

    @property
    def distrust(self) -> Distrust | None:
        return self._check.distrust or self._blamed

    @property
    def suspects_meter(self) -> bool:
        return self._check.symptoms.is_suspect

    @property
    def problems(self) -> list[str]:
        if distrust := self.distrust:
            text = "drc holds back the meter's readings, and leaves all to the site's own controls."
            return [f"{distrust.why} {text}" if self._check.distrust else text]
        return self._check.symptoms.problems

    def powers(self, offers: Mapping[str, Offer], commands: Commands) -> dict[str, float]:
        """Those that are left out are relinquished."""
        self._offers, step = offers, commands.step
        if self._test is None:
            self._ceiling = step.ceiling
        # A false meter may have raised the month's peak, and with it the ceiling.
        step = step._replace(ceiling=min(step.ceiling, self._ceiling))
        trusted = {x: offer for x, offer in offers.items() if not self._is_convicted(x)}
        power = self._regulated(trusted, step, commands.charging) if self.distrust is None else {}
        if self._test is None or not self._test.ranges.keys() <= offers.keys():
            self._test = None
            return self._nudged(power) if self._check.wants_nudge else power
        ranges = {label: offers[label].sure for label in self._test.ranges}
        base = {label: x.clip(power.get(label, 0.0)) for label, x in ranges.items()}
        total = self._test.power(
            sum(base.values()), Range(*map(sum, zip(*ranges.values(), strict=True)))
        )
        return power | within_band(base, ranges, Range(total, total))

    def headroom(self, step: Step) -> float | None:
        """The kW up to the ceiling if the sound ones gave all they can. None with no meter."""
        if self.distrust or not self._check.polls:
            return None
        if self._check.symptoms.is_suspect:
            return -math.inf
        sound = [x for x in self._last.keys() & self._offers.keys() if not self._faults.checks(x)]
        spare = sum(self._last[label] - self._lowest(label) for label in sound)
        return (
            step.ceiling
            - fmean(poll.imported for poll in self._check.polls[-2:])
            + spare
            + self._check.latest.poll.resolution / 2
        )

    def relinquish(self) -> None:
        self._offers, self._test = {}, None

    def assess(self, followed: Mapping[str, Followed], commands: Commands | None) -> None:
        """Call it at each poll, with the batteries whose commands were in force."""
        if self._test and not self._test.ranges.keys() <= followed.keys():
            self._test = None
        if followed.keys() != self._last.keys() and not self._test:
            self._loop = FastLoop(self._poll)
        self._last = {label: each.last for label, each in followed.items()}
        if self._meter is None or (mean := self._meter.polled) is None:
            return
        self._check.add(self._situation(self._meter, mean, followed, commands))
        if commands is None:
            return
        # What the chargers are told is known at once, and so must not wait in the load's filter.
        given = sum(map(self._given, followed.values())) + commands.charging
        if unseen := self._check.unseen_export:
            given += min(unseen, _PROBE * self._rating(self.assets))
            if self._test and not self._test.is_retry:
                self._test = None
                self._check.passed(is_proven=False)
        imported = replace(mean, value=self._check.latest.poll.imported)
        count = self._meter.resolution * self._meter.point.is_total
        least_hours = count / (_FINE * self._rating(self.assets) or math.inf)
        sample = MeterSample(imported, given, least_hours)
        self._loop.add(sample, commands.step, hold=self._test is not None)
        if self._test and min(poll.imported for poll in self._check.polls[-2:]) > self._ceiling:
            # The loop is on hold, and the load may really have risen.
            self._test.may_charge = False
        if self._test is None:
            self._test = self._next_test(commands.step)
        elif gain := self._test.gain(self._check.polls):
            tested, self._test = list(self._test.ranges), None
            # Its own power would have convicted a battery that does not follow.
            is_witnessed = all(
                followed[x].own_power is not None and Check.POWER not in self._faults.checks(x)
                for x in tested
            )
            is_the_meter = (is_witnessed and gain.value > -0.5) or self._check.is_at_fault(gain)
            self._conclude(tested, gain, is_the_meter=is_the_meter)

    def _regulated(
        self, offers: Mapping[str, Offer], step: Step, charging: float
    ) -> dict[str, float]:
        planned = {label: offer.planned for label, offer in offers.items()}
        acting = {label: kw for label, kw in planned.items() if label in self._last}
        held = sum(acting.pop(x) for x in list(acting) if self.assets[x].holds_command)
        band = Range(*(side - held - charging for side in self._loop.band(step)))
        last = sum(self._last[label] for label in acting)
        if self._test is None:
            band = self._loop.rate_limited(band, sum(acting.values()), last, self._rating(acting))
        if self._check.symptoms.is_suspect:
            band = Range(min(band.low, 0), min(band.high, 0))
        return planned | within_band(acting, {x: offers[x].allowed for x in acting}, band)

    def _lowest(self, label: str) -> float:
        offer = self._offers[label]
        return offer.planned if self.assets[label].holds_command else offer.allowed.low

    def _nudged(self, power: dict[str, float]) -> dict[str, float]:
        for label, kw in power.items():
            nudge = _NUDGE * self._rating([label])
            is_down = kw - nudge >= (offer := self._offers[label]).sure.low
            return power | {label: offer.allowed.clip(kw - nudge if is_down else kw + nudge)}
        return power

    def _given(self, each: Followed) -> float:
        """What a battery does not deliver must not pass for load, or its command would wind up."""
        told = self._told(each)
        return told if each.own_power is None else Range(*sorted((0, told))).clip(each.own_power)

    def _told(self, each: Followed) -> float:
        return each.mean if self._meter and self._meter.point.is_total else each.last

    def _situation(
        self, meter: Sensor, mean: Mean, followed: Mapping[str, Followed], commands: Commands | None
    ) -> Situation:
        count = meter.resolution / (hours(mean.end - mean.start) if meter.point.is_total else 1)
        told = sum(map(self._told, followed.values()))
        poll = Poll(meter.value or 0.0, told, count, commands.charging if commands else 0.0)
        own = sum(self.assets[label].most_delivered for label in followed)
        expected, aim = None, Range()
        if commands is not None:
            planned = {
                x: commands.assets[x].asked["power"] for x in self._offers if x in commands.assets
            }
            if commands.expected_import is not None:
                expected = commands.expected_import - sum(planned.values())
            charges_more = poll.commanded > max(sum(planned.values()), 0)
            aim = Range(
                commands.step.band.low if charges_more else -math.inf, commands.step.ceiling
            )
        rating = self._rating(followed)
        misses = (
            bool(poll.commanded)
            and not all(self.assets[label].holds_command for label in followed)
            and abs(poll.imported - aim.clip(poll.imported)) > 0.05 * rating + count
        )
        return Situation(mean.end, poll, rating, expected, self._generation - own, misses)

    def _next_test(self, step: Step) -> StepTest | None:
        for label in filter(self._is_convicted, self._offers):
            return self._retry(label, step)
        acting = {label: kw for label, kw in self._last.items() if label in self._offers}
        if not acting or self.distrust:
            return None
        if self._singly and (label := self._singly.pop()) in acting:
            return self._test_of({label: acting[label]}, step)
        return self._test_of(acting, step) if self._check.wants_test() else None

    def _retry(self, label: str, step: Step) -> StepTest | None:
        """Alone and from zero. While it looks reversed, the step passes no limit in either sign."""
        sure, rating, last = self._offers[label].sure, self._rating([label]), self._failed[label]
        fitting = max(2 * (step.ceiling - self._likely_import()), step_size(rating))
        size = min(self._check.step_for(rating), sure.high - sure.low)
        size = min(size, fitting) if last.looks_wrong else size
        around_zero = last.value < -0.5 or not sure.holds(-size)
        self._check.begin_test()
        return StepTest({label: sure}, -size, around_zero, is_retry=True) if size else None

    def _test_of(self, powers: Mapping[str, float], step: Step) -> StepTest | None:
        """Downwards if it can, since that cannot raise the import. None if it cannot move."""
        ranges = {label: self._offers[label].sure for label in powers}
        if any(kw < ranges[label].low for label, kw in powers.items()):
            return None
        base = sum(ranges[label].clip(kw) for label, kw in powers.items())
        imported = self._likely_import() + base - sum(powers.values())
        low, high = (sum(side) for side in zip(*ranges.values(), strict=True))
        size = self._check.step_for(rating := self._rating(powers))
        down = min(size, base - low, math.inf if self._may_export else imported)
        up = min(size, high - base, max(step.ceiling - imported, -base))
        if max(down, up) < step_size(rating) / 2:
            return None
        self._check.begin_test()
        return StepTest(ranges, -down if down >= up else up)

    def _likely_import(self) -> float:
        now, symptoms = self._check.latest, self._check.symptoms
        is_suspect = self.distrust or symptoms.is_suspect or symptoms.is_low
        load = now.expected_load if is_suspect and now.expected_load is not None else now.load
        return load + now.poll.commanded

    def _conclude(self, tested: list[str], gain: Gain, *, is_the_meter: bool) -> None:
        """One that the noise leaves undecided upholds an earlier proof, or a present symptom."""
        is_retry = any(map(self._is_convicted, tested))
        must_pass = self._check.symptoms.is_suspect or not self._proven.isdisjoint(tested)
        if gain.is_wrong or (is_retry and gain.looks_wrong) or (must_pass and not gain.is_right):
            self._convict(tested, gain, is_retry=is_retry, is_the_meter=is_the_meter)
            return
        if gain.looks_wrong:
            # Neither cleared nor convicted, so the symptom soon leads to another test.
            return
        self._check.passed(is_proven=gain.is_right)
        if len(tested) > 1 and gain.value + 2 * gain.error < RIGHT.low:
            self._singly = tested
        self._blamed = None
        for label in tested:
            self._proven.discard(label)
            self._faults.clear(label, Check.METER)

    def _convict(
        self, tested: list[str], gain: Gain, *, is_retry: bool, is_the_meter: bool
    ) -> None:
        why = f"In a step test of {listed([repr(label) for label in tested])}, {gain.finding()}."
        for label in tested:
            self._faults.found(
                label, Check.METER, why if gain.looks_wrong or not is_retry else None
            )
        self._failed |= dict.fromkeys(tested, gain)
        if gain.is_wrong and gain.error:
            self._proven |= set(tested)
        if is_the_meter and not is_retry:
            self._blamed = Distrust(self._check.suspect_since, why)
        elif gain.is_wrong and not is_the_meter:
            self._blamed = None

    def _is_convicted(self, label: str) -> bool:
        return Check.METER in self._faults.checks(label)

    def _rating(self, labels: Iterable[str]) -> float:
        return sum(max(map(abs, plausibility.power_range(self.assets[x]))) for x in labels)
