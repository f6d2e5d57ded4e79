"""The horizon's steps, and the limits on the size of a model."""

from zoneinfo import ZoneInfo

from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.phrases import counted, figure
from dr_compiler.site import memory
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.findings import Findings

MOST_MEMBERS = 20_000
MOST_SCENARIOS = 10_000
MOST_HISTORY_DAYS = 2_000
MOST_CELLS = 50_000_000
"""Scenarios times steps times members."""


def make_timeline(spec: Spec) -> Timeline:
    horizon, clock = spec.horizon, Clock(ZoneInfo(spec.timezone))
    day = spec.planned_day
    seconds = clock.reaches(day + horizon.days * DAY) - clock.reaches(day)
    steps, ahead = round(seconds / HOUR / horizon.step), round(horizon.look_ahead / horizon.step)
    timeline = Timeline.starting(clock, day, horizon.step, steps, ahead)
    return timeline.with_holidays(DayTypes.of(spec.holidays).holidays)


def scenario_count(spec: Spec, factors: int) -> int:
    """How many scenarios the spec asks for, given how many factors hold a series in use."""
    scenarios = spec.scenarios
    if scenarios is None or scenarios.history is None:
        return len(scenarios.probabilities or ()) if scenarios else 1
    combinations = int(scenarios.history.days**factors)
    return min(combinations, scenarios.reduce.to) if scenarios.reduce else combinations


def check_size(
    spec: Spec, timeline: Timeline, scenarios: int, findings: Findings, *, solved: bool = True
) -> None:
    """Raises `InputError` for a model past a limit, before anything of its size is built."""
    counts = {
        d.path: d.asset.count if isinstance(d.asset, VisitingAsset) else 1 for d in spec.declared()
    }
    members = sum(counts.values())
    history = spec.scenarios and spec.scenarios.history
    fewer = "Keep fewer with `reduce: {to: 30}`." if history else "Use fewer."
    if history and history.days > MOST_HISTORY_DAYS:
        findings.refuse(
            ("scenarios", "history", "days"),
            f"{history.days:,} history days are past the limit of {MOST_HISTORY_DAYS:,}.",
            "Use fewer.",
        )
    elif members > MOST_MEMBERS:
        findings.refuse(
            (*max(counts, key=counts.__getitem__), "count"),
            f"{members:,} assets and vehicles are past the limit of {MOST_MEMBERS:,}.",
            "Lower `count`, or plan parts of the site apart.",
        )
    elif scenarios > MOST_SCENARIOS:
        cause = f"{scenarios:,} scenarios are past the limit of {MOST_SCENARIOS:,}."
        findings.refuse(("scenarios",), cause, fewer)
    elif (cells := scenarios * len(timeline) * max(members, 1)) > MOST_CELLS:
        findings.refuse(
            ("scenarios",) if scenarios > 1 else ("horizon",),
            f"the model is too large: {counted(scenarios, 'scenario')} × {len(timeline):,} steps "
            f"× {counted(members, 'asset')} make {cells:,}, past the limit of {MOST_CELLS:,}.",
            "Use fewer scenarios, a longer step or a shorter horizon.",
        )
    elif solved:
        per_step = memory.bytes_per_step((d.asset, counts[d.path]) for d in spec.declared())
        _check_memory(per_step * len(timeline), scenarios, findings)
    findings.raise_problems()


def _check_memory(per_scenario: float, scenarios: int, findings: Findings) -> None:
    needed, available = memory.needed(per_scenario, scenarios), memory.available()
    if needed <= available:
        return
    fix, given = "Use a longer step or a shorter horizon", findings.spec.scenarios
    if fit := memory.scenarios_that_fit(per_scenario, available):
        how = f" with `reduce: {{to: {fit}}}`" if given and given.history else ""
        fix = f"Keep at most {counted(fit, 'scenario')}{how}, or use a longer step"
    findings.refuse(
        ("scenarios",) if scenarios > 1 else ("horizon",),
        f"a solve of {counted(scenarios, 'scenario')} would need about "
        f"{figure(round(needed / memory.GB, 1))} GB of memory, and there are "
        f"{figure(round(available / memory.GB, 1))} GB.",
        f"{fix}. For a cluster or a larger machine, set {memory.SETTING} to its memory.",
    )
