"""Measures what drc earns in a capacity program, for docs/validation/programs.md.

    python3 run.py python benchmarks/programs.py DATA [CHOSEN_FROM CHOSEN_TO JUDGED_FROM JUDGED_TO]

DATA holds the folder `california`. drc chooses the nomination from June to August 2019, and is
judged from September to December. Only the events' days and their eves are dispatched.
"""

import datetime as dt
import json
import sys
import time
from collections import defaultdict
from itertools import groupby
from pathlib import Path

from savings import california

import dr_compiler as drc
from dr_compiler.site import read_records
from dr_compiler.site.period import PastPeriod, period_site
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.hindsight import Hindsight
from dr_compiler.studies.bill.files import steps_table
from dr_compiler.studies.bill.operation import usual_operation
from dr_compiler.studies.size.nomination import EventDays, nominate

OUT = Path("build/programs").resolve()
DAYS = "2019-06-01", "2019-08-31", "2019-09-01", "2019-12-31"
BANDS = [[0, -0.6], [0.6, 0], [0.6, 0.5], [0.75, 0.5], [0.75, 0.75], [1.05, 1.05]]
PRICE, SCENARIOS, SECONDS_A_DAY = 22.40, 4, 4
OURS, PERFECT = "stochastic", "perfect_forecast"


def campus(data, first, last):
    """The campus has no meter, so its import under business as usual stands for one."""
    path, *_, keys = california(data)
    few = {"scenarios.history.days": 10, "scenarios.reduce.to": SCENARIOS}
    spec = drc.load(data / path).with_overrides(keys).with_overrides(few)
    since = max(first - dt.timedelta(35), dt.date(2019, 5, 1))
    OUT.mkdir(parents=True, exist_ok=True)
    steps_table(usual_operation(period_site(spec, PastPeriod(since, last)))).write_csv(
        OUT / "meter.csv"
    )
    program = {
        "meter": "meter",
        "events": str(data / "california/events.csv"),
        "notice": "24 h",
        "baseline": {"days": 10, "adjust": {"before": "4 h", "lasting": "3 h", "cap": "40 %"}},
        "capacity_price": f"{PRICE} USD/kW",
        "pays": BANDS,
    }
    meter = {"file": str(OUT / "meter.csv"), "column": "import_kw", "unit": "kW"}
    return spec.with_overrides({"series.meter": meter, "programs": {"capacity": program}})


def judged(days, kw, planner):
    """By policy and month, the events' hours."""
    spec = days.nominating(kw)
    records = list(days.run(spec, planner, print, (OURS, "rule_based")))

    def offset(pair):
        return dt.date.fromisoformat(pair[1]["day"]) - dt.timedelta(pair[0])

    with Planner(Settings(gap=0.02, time_limit=SECONDS_A_DAY, jobs=1)) as brief:
        for _, unbroken in groupby(enumerate(records), offset):
            Hindsight(spec, days.records, [x for _, x in unbroken], brief, print).add([PERFECT])
    unproven = sum(day["policies"][PERFECT]["unproven"] for day in records)
    print(f"{unproven} of the perfect forecast's plans are not proven within 2 %.")
    hours = {name: defaultdict(list) for name in (OURS, PERFECT, "rule_based")}
    for name, by_month in hours.items():
        for hour in (x for event in days.events(records, name) for x in event):
            by_month[hour["month"]].append(hour)
    return hours


def main(data, dates):
    spec = campus(data, dates[0], dates[-1])
    records = read_records(spec)
    chosen, later = (
        EventDays(spec, records, PastPeriod(*period), "capacity", every, SCENARIOS)
        for period, every in ((dates[:2], 3.0), (dates[2:], 1.0))
    )
    print(f"The meter is made, after {time.process_time():.0f} CPU s.")
    with Planner(Settings(jobs=1)) as planner:
        study = nominate(chosen, planner, lambda _: None)
        print(json.dumps(study, indent=1), f"\nChosen after {time.process_time():.0f} CPU s.")
        if not (kw := study["recommended_kw"]):
            sys.exit("drc recommends no nomination.")
        hours = judged(later, kw, planner)
    (OUT / "programs.json").write_text(json.dumps({"study": study, "hours": hours}, indent=1))
    earned = {
        name: {month: sum(x["earned"] for x in own) for month, own in by_month.items()}
        for name, by_month in hours.items()
    }
    print(f"\nEarnings in USD at {kw:g} kW:")
    for name, by_month in earned.items():
        months = ", ".join(f"{month} {usd:,.0f}" for month, usd in by_month.items())
        print(f"{name}: {sum(by_month.values()):,.0f} ({months})")
    share = sum(earned[OURS].values()) / sum(earned[PERFECT].values())
    fined = [month for month, usd in earned[OURS].items() if usd < 0]
    print(f"drc earns {share:.1%} of a perfect forecast. Months with a penalty: {fined or 'none'}.")
    most = BANDS[-1][1] * kw * PRICE * len(earned[OURS])
    print(f"It earns {sum(earned[OURS].values()) / most:.1%} of the top band's {most:,.0f} USD.")
    print(f"It took {time.process_time():.0f} CPU s.")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 6):
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), [*map(dt.date.fromisoformat, sys.argv[2:] or DAYS)])
