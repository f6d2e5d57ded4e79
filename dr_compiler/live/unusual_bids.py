"""Warns of a bid that is far from the site's usual one."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from dr_compiler.live.plan_solver import Plan
from dr_compiler.live.supervision.plausibility import generation, is_two_way
from dr_compiler.phrases import figure
from dr_compiler.site.knowledge import history_day_types
from dr_compiler.spec import Spec

USUAL_DAYS = 28

_ENOUGH = 3
"""So many earlier bids like it make a bid usual, even if they had the warning."""
_FAR = "Its bid is far from the site's usual one"


class _Check(NamedTuple):
    what: str
    of: Callable[..., float]
    way: int
    """1 for a bid that is too high, and -1 for one that is too low."""
    share: float
    """Of an earlier bid's size, by which a bid may pass it."""
    swing: float
    """The kW by which it may pass it in any case, as prices move storage and clouds the panels."""

    def is_near(self, plan: Plan, other: Plan) -> bool:
        size = (np.mean if self.of is np.mean else np.max)(np.abs(other["bid_kw"]))
        beyond = self.way * (self.of(plan["bid_kw"]) - self.of(other["bid_kw"]))
        return bool(beyond <= max(self.share * size, self.swing))

    def warning(self, plan: Plan, usual: Sequence[Plan]) -> str:
        own, *others = (float(self.of(each["bid_kw"])) for each in (plan, *usual))
        return (
            f"{_FAR}: its {self.what} is {figure(own)} kW, and usually {figure(median(others))} "
            "kW. Check the latest readings, prices and forecasts before you send it."
        )


def unusual(plan: Plan, earlier: Sequence[Plan], spec: Spec) -> list[str]:
    """Its warning, if it needs one. A bid is usual if enough earlier ones are near it."""
    earlier = [each for each in earlier if each["bid_kw"] is not None]
    usual = [each for each in earlier if not any(x.startswith(_FAR) for x in each["warnings"])]
    if plan["bid_kw"] is None or not usual:
        return []
    types = history_day_types(spec)
    is_off, *others = (types.is_weekend(dt.date.fromisoformat(x["day"])) for x in (plan, *usual))
    for check in _checks(spec):
        # The first day off may be far below the working days, and the first of those far above.
        least = int(is_off == (check.way > 0))
        needed = max(math.ceil(others.count(is_off) / 2), least)
        of_all, of_usual = (sum(check.is_near(plan, x) for x in xs) for xs in (earlier, usual))
        if of_all < _ENOUGH and of_usual < needed:
            return [check.warning(plan, usual)]
    return []


def _checks(spec: Spec) -> list[_Check]:
    """Over a whole day, storage and panels move far less than in one step."""
    storage = sum(each.asset.most_delivered for each in spec.declared() if is_two_way(each.asset))
    return [
        _Check("highest step", np.max, 1, 1.0, 1.5 * storage),
        _Check("lowest step", np.min, -1, 1.0, 1.5 * generation(spec)),
        _Check("mean", np.mean, 1, 1.0, 0.3 * generation(spec)),
        _Check("mean", np.mean, -1, 0.7, 0.3 * generation(spec)),
    ]
