"""Whether equipment keeps its least power and its shortest run."""

from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.replay import Excess, Replay
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Fleet

OFF_KW = 1e-3
_DONE_KWH, _MOMENT = 1e-3, 1e-6


def with_switching(
    replay: Replay,
    fleet: Fleet[Any],
    drawn: Array,
    share: Array,
    headroom: Array,
    begins: np.ndarray,
) -> Replay:
    """The replay, with the rules of `min_power` and `min_run`.

    `share` is the part of each step in which an asset can run, `headroom` the kWh that it can still
    take after the step, and `begins` marks the steps into which no run lasts.
    """
    least, min_run = fleet.each(lambda x: (x.min_power, x.min_run or 0.0))
    if not least.any():
        return replay
    unfinished = ~(headroom < _DONE_KWH)
    below = np.minimum(drawn, share * least - drawn) * unfinished
    replay = replace(replay, faults={**replay.faults, "off, or at its least power": below})
    if not min_run.any():
        return replay
    hours = fleet.site.timeline.step * share
    # A step that is parked for a moment draws next to nothing, on or off.
    on = (share > 0) & (drawn > np.minimum(OFF_KW, share * least / 2))
    running, missed = _runs(on, hours, begins, min_run, fleet.start("running"))
    cut_short = Excess(
        Rank.TARGET, "stops before its shortest run ends", least * missed * unfinished
    )
    return replace(
        replay, excesses=[*replay.excesses, cut_short], states={**replay.states, "running": running}
    )


def _runs(
    on: np.ndarray, hours: Array, begins: np.ndarray, min_run: Array, ran: Array
) -> tuple[Array, Array]:
    """The hours that each has been running after each step, and those that its run misses."""
    running, missed = np.zeros((2, *on.shape))
    steps = on.shape[1]
    ends = np.append((begins | (hours == 0))[:, 1:], np.ones_like(on[:, :1]), axis=1)
    ends |= hours == 0
    left = hours.copy()
    for t in reversed(range(steps - 1)):
        left[:, t] += left[:, t + 1] * ~ends[:, t]
    owed = np.where(ran > 0, min_run - ran, 0).clip(0, left[:, 0])
    whole = left[:, 0]
    for t in range(steps):
        starts = on[:, t] & (ran == 0)
        owed = np.where(starts, np.maximum(owed, np.minimum(min_run, whole)), owed)
        missed[:, t] = hours[:, t] * (~on[:, t] & (owed > _MOMENT))
        owed = (owed - hours[:, t]).clip(min=0)
        missed[:, t] += owed * ends[:, t]
        ran = running[:, t] = (ran + hours[:, t]) * on[:, t] * (~ends[:, t] | (t == steps - 1))
        owed = owed * ~ends[:, t]
        whole = np.where(ends[:, t], left[:, min(t + 1, steps - 1)], whole)
    return running, missed
