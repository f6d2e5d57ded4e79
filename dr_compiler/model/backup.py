"""As each step ends, the site could carry its critical loads for the backup's duration.

No outage is modelled step by step. At given sizes, what storage must hold is a number for each
step. At sizes that are being chosen, it is the highest running sum in a sliding window.
"""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.model.builder import Builder
from dr_compiler.model.draft import BackupTerms, StorageTerms
from dr_compiler.model.terms import ASSET, TIME, Relation, Terms, previous
from dr_compiler.site.backup import StoragePool, backup_need, steps_of
from dr_compiler.site.plan import Rank

_ENOUGH = "Storage holds what the critical loads would lack in an outage."


def keep_backup(b: Builder, hours: float) -> None:
    parts: Sequence[BackupTerms] = b.draft.backups
    stores = [each.storage for each in parts if each.storage]
    lacking = _total(b, [Terms(each.critical) - each.supply for each in parts])
    ratings = [_total(b, [getattr(x, key) for x in stores]) for key in StoragePool._fields[:3]]
    ranges = b.draft.extremes([lacking, *ratings])
    round_trip = min((float(each.round_trip.min()) for each in stores), default=1.0)
    power, charge_power, capacity = (float(most.max()) for _, most in ranges[1:])
    pool = StoragePool(power, charge_power, capacity, round_trip)
    need = backup_need(b.site.timeline, hours, ranges[0][1][..., 0], pool)
    due = b.site.backup_due[:, None]
    stored = _counted(b, stores, need.hours_at_peak[..., None])
    if any((least < most).any() for least, most in ranges):
        _keep_at_any_size(b, hours, stored, lacking, ratings, round_trip)
        return
    b.draft.conceded.append((Rank.TARGET, b.step * need.beyond @ due[:, 0]))
    where = due & (need.energy[..., None] > 0)
    short = b.breach("short", Rank.TARGET, b.step, where=where)
    b.constrain("energy", stored + short >= need.energy[..., None], _ENOUGH, where)


def _total(b: Builder, parts: Sequence[Terms | Array]) -> Terms:
    nothing = Terms(np.zeros((*b.site.shape, 1)))
    return sum(((nothing + each).sum(ASSET) for each in parts), nothing)


def _counted(b: Builder, stores: Sequence[StorageTerms], hours: Array) -> Terms:
    """Of several stores, each counts only for the energy that its own power could give."""
    if sum(len(each.round_trip) for each in stores) < 2:
        return _total(b, [each.energy for each in stores])
    parts = []
    for number, each in enumerate(stores, 1):
        own = Builder(b.draft, f"{b.prefix}_{number}")
        own.along("store", [str(n) for n in range(len(each.round_trip))])
        least = b.draft.extremes([each.energy])[0][0].clip(max=0)
        parts.append(own.variable("counted", least, hours * each.power))
        own.constrain("counted", parts[-1] <= each.energy, "A store counts for what it holds.")
    return _total(b, parts)


def _keep_at_any_size(
    b: Builder, hours: float, stored: Terms, lacking: Terms, ratings: list[Terms], round_trip: float
) -> None:
    """The horizon is cut into blocks of an outage's length, as in van Herk's sliding maximum.

    Each outage has a head, up to the end of the block in which it begins, and a tail in the next
    block. So a few rows for each step cover all outages, and each row joins only adjacent steps.
    """
    timeline, due, (power, charge_power, _) = b.site.timeline, b.site.backup_due[:, None], ratings
    n = steps_of(hours, timeline)
    least, most = b.draft.extremes([lacking])[0]
    weak = b.breach("weak", Rank.TARGET, b.step * hours, where=most > 0)
    meaning = "Storage has the power that the critical loads would lack."
    b.constrain("power", lacking <= power + weak, meaning, most > 0)

    repeated, bound = timeline.repeating(2 * n), b.step * n * max(float(most.max()), 0)
    heads, tails = _Steps(b, -(-len(timeline) // n) * n), _Steps(b, len(timeline))

    def at_least_the_need(line: _Steps, name: str, kwh: Terms, later: int, where: Flags) -> None:
        steps = repeated[line.numbers + later]
        kw, spare = lacking.take(steps, TIME), where & (least[:, steps] < 0)
        meaning = "In an outage, storage gives what is lacking, and takes a surplus at a loss."
        line.constrain(f"{name}_given", kwh >= b.step * kw, meaning, where)
        line.constrain(f"{name}_taken", kwh >= b.step * round_trip * kw, meaning, spare)
        most_in = b.step * round_trip * charge_power.take(steps, TIME)
        line.constrain(f"{name}_rate", kwh >= -most_in, "It charges within its rating.", spare)

    def following(terms: Terms) -> Terms:
        return terms.take(np.roll(heads.numbers, -1), TIME)

    goes_on, went_on = (heads.numbers % n < n - 1)[:, None], (tails.numbers % n > 0)[:, None]
    recharges = bool((least < 0).any())
    head = heads.variable("head", -bound * recharges, bound, goes_on)
    tail = tails.variable("tail", -bound * recharges, bound, np.array(True))
    at_least_the_need(heads, "head", head - following(head), 1, goes_on)
    at_least_the_need(tails, "tail", tail - previous(tail, 0.0) * went_on, n, np.array(True))

    stored += b.breach("short", Rank.TARGET, b.step, where=due)
    if recharges:
        meaning = "With recharging, the highest running sum counts."
        deepest = heads.variable("head_peak", 0, bound, goes_on)
        rises = deepest >= following(deepest) + head - following(head)
        heads.constrain("head_peak", rises, meaning, goes_on)
        b.constrain("head_energy", stored >= deepest.take(tails.numbers, TIME), _ENOUGH, due)
        running, tail = tail, b.variable("tail_peak", -bound, bound)
        b.constrain("tail_peak", tail >= running, meaning)
        b.constrain("tail_rises", tail >= previous(tail, 0.0), meaning, went_on)
    b.constrain("energy", stored >= head.take(tails.numbers, TIME) + tail, _ENOUGH, due)


class _Steps:
    """Steps that may run past the horizon. Those lie back and forth over it, lap after lap."""

    def __init__(self, b: Builder, count: int) -> None:
        self._b, self.numbers, length = b, np.arange(count), len(b.site.timeline)
        laps = np.arange(-(-count // length) * length).reshape(-1, length)
        laps[1::2] = laps[1::2, ::-1]
        self._laps, self._exists = laps.clip(max=count - 1), (laps < count)[..., None]
        self._lap, self._time = np.divmod(laps.ravel().argsort()[:count], length)

    def variable(self, name: str, lower: float, upper: float, where: Flags) -> Terms:
        total = Terms(0.0)
        for lap in range(len(self._laps)):
            own = self._b.variable(f"{name}_{lap + 1}", lower, upper, where=self._in(lap, where))
            total += own.take(self._time, TIME) * (self._lap == lap)[:, None]
        return total

    def constrain(self, name: str, relation: Relation, meaning: str, where: Flags) -> None:
        for lap, steps in enumerate(self._laps):
            own = Relation(relation.terms.take(steps, TIME), relation.sign)
            self._b.constrain(f"{name}_{lap + 1}", own, meaning, self._in(lap, where))

    def _in(self, lap: int, where: Flags) -> Flags:
        whole = np.broadcast_to(where, (self._b.site.shape[0], len(self.numbers), 1))
        return np.asarray(whole[:, self._laps[lap]] & self._exists[lap])
