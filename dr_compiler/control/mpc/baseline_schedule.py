"""Keeps a plan near the baseline schedule wherever an asset's model is known to err.

Each kWh by which a plan leaves the rule may turn out worse by the model's error. The plan pays for
that, so it leaves the rule only in the steps where it still gains.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.model.baseline_schedule import BaselineSchedule
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import running_peak
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site

_MARGIN = 0.5
"""Times an asset's error and its highest power, this is the margin under the month's peak."""


def baseline_schedules(site: Site) -> list[BaselineSchedule]:
    """For a site of one scenario."""
    errors = {m.label: e for m in site.members if (e := CONTROLLERS[m.spec.type].model_error(m))}
    if not errors:
        return []
    members = (m for m in site.members if m.label in errors or _is_fixed(m, errors))
    by_rule = run_by_rules(replace(site, members=tuple(members)), np.zeros(len(site.timeline)))
    price, baselines = np.abs(site.buying_price), []
    for fleet, replay in by_rule.replays:
        for a, label in enumerate(fleet.labels):
            if label in errors:
                controller = CONTROLLERS[fleet.kind]
                names = filter(None, controller.efforts(fleet.members[a]))
                controls = {n: by_rule.plan.controls[fleet.kind][n][0, :, a] for n in names}
                margin = _MARGIN * errors[label] * replay.power[0, :, a].max()
                assert replay.state is not None
                rule = fleet.kind, label, controls, replay.state[0, :, a]
                risks = errors[label], price, controller.overshoot(site, fleet.members[a])
                baselines.append(BaselineSchedule(*rule, *risks, [*_headrooms(by_rule, margin)]))
    return baselines


def _is_fixed(member: Member[Any], uncertain: Collection[str]) -> bool:
    """Whether the rule for the uncertain assets, and the import beside them, depend on it."""
    feeds_one = any(label in uncertain for label in member.downstream)
    return not member.spec.takes_orders or member.spec.is_solar or feeds_one


def _headrooms(by_rule: Outcome, margin: float) -> Iterator[tuple[float, Array]]:
    for peak in by_rule.site.peak_charges:
        # The peak that the model expects of the rule may itself be too high by the margin.
        level = max(peak.free_up_to, running_peak(peak, by_rule.metered(peak))[0, -1] - margin)
        headroom = (by_rule.import_at(peak, level)[0] - margin - by_rule.net_import[0]).clip(min=0)
        yield peak.rate, np.where(peak.interval >= 0, headroom, np.inf)
