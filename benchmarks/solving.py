"""Times whole commands side by side: `python benchmarks/solving.py [SPEC] [--only PART ...]`.

The spec must be a campus like the paper's. Memory is the peak over a command and its workers.
"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import growth
import psutil

import dr_compiler as drc

DRC = (sys.executable, "-m", "dr_compiler")
SMALL = Path(__file__).parent.parent / "specs" / "examples" / "tariff.yaml"


def measure(*command):
    """Seconds, megabytes and what the command printed."""
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out:
        process = psutil.Popen(command, stdout=out, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - began
        out.seek(0)
        printed = out.read()
    if process.wait():
        sys.exit(printed)
    return seconds, peak / 1e6, printed


def by_drc(spec, *options):
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory, _ = measure(*DRC, "solve", spec, "--out", folder, *options)
        summary = json.loads(Path(folder, "summary.json").read_text())
    return seconds, memory, summary["objective"], max(0.01, 1e-3 * abs(summary["expected_cost"]))


def by_other(spec, name, *options):
    seconds, memory, printed = measure(sys.executable, __file__, spec, "--child", name, *options)
    return seconds, memory, float(printed.rpartition("objective is")[2].split()[0]), 0


def child(path, name, overrides):
    import literal
    import peer

    from dr_compiler.site import build_site

    spec = drc.load(path, overrides)
    if name == "baseline":
        objective = literal.relaxed_objective(build_site(spec))
    else:
        objective = peer.pypsa_objective(build_site(spec.with_overrides(peer.overrides(spec))))
    print("objective is", objective)


def row(name, run, reference, *, same=False):
    seconds, memory, objective, _ = run
    cells = (
        name,
        f"{seconds:.1f}",
        f"{seconds / reference[0]:.1f}",
        f"{memory:,.0f}",
        f"{objective:,.2f}",
    )
    print("|", " | ".join(cells), "|", flush=True)
    if same and abs(objective - reference[2]) > reference[3]:
        sys.exit(f"The objective of {name} differs from drc's.")


def one_piece(spec, ours):
    row("Extensive form", by_drc(spec, "--method", "one_piece"), ours, same=True)


def baseline(spec, ours):
    row("The baseline", by_other(spec, "baseline"), ours, same=True)


def beside_baseline(name, spec, *options):
    ours = by_drc(spec, *options)
    row(f"{name}: drc", ours, ours)
    row("The baseline of the same", by_other(spec, "baseline", *options), ours, same=True)


def modes(spec, _):
    for comfort in ("ignored", f"2 {drc.load(spec).currency}/h"):
        beside_baseline(f"Comfort {comfort}", spec, f"--set=objective.comfort={comfort}")


def elsewhere(spec, _):
    options = growth.as_options(growth.another_day_and_walls(drc.load(spec)))
    beside_baseline("Another day, and other walls for each building", spec, *options)


def rival(spec, _):
    import peer

    ours = by_drc(spec, *growth.as_options(peer.overrides(drc.load(spec))))
    row("The part that PyPSA can state: drc", ours, ours)
    row("The same in PyPSA", by_other(spec, "peer"), ours, same=True)


def sizes(spec, _):
    """Each beside the campus just before and after it, since a machine's speed drifts."""
    loaded = drc.load(spec)
    curves = {
        "scenarios": (growth.more_scenarios, (3, 10)),
        "buildings and vehicles": (growth.more_buildings, (3, 10)),
        "days": (growth.more_days, (2, 4)),
    }
    after = by_drc(spec)
    for name, (grow, factors) in curves.items():
        for times in factors:
            grown = by_drc(spec, *growth.as_options(grow(loaded, times)))
            before, after = after, by_drc(spec)
            row(f"{times} × the {name}", grown, [(before[0] + after[0]) / 2])


def small(*_):
    """A site whose solve is so short that the start and the report are nearly all."""
    run = sorted(by_drc(SMALL) for _ in range(5))[2]
    row("A small site, the median of five", run, run)


def commands(spec, _):
    """In turns, so that a machine whose speed drifts slows them all alike."""
    with tempfile.TemporaryDirectory() as folder:
        (state := Path(folder, "state.json")).write_text("{}")
        dispatch = ("dispatch", spec, "--plan", folder, "--state", state, "--at")
        timed = {
            "solve": ("solve", spec, "--out", folder),
            "--help": ("--help",),
            "check": ("check", spec),
            "compile": ("compile", spec, "--out", folder),
            "dispatch --at 00:00": (*dispatch, "00:00"),
            "dispatch --at 12:00": (*dispatch, "12:00"),
        }
        rounds = [{name: measure(*DRC, *given) for name, given in timed.items()} for _ in range(5)]
        medians = {name: sorted(each[name] for each in rounds)[2] for name in timed}
        medians["study"] = measure(*DRC, "study", spec, "--out", folder)
    for name, (seconds, memory, _) in medians.items():
        share = seconds / medians["solve"][0]
        print(f"| `drc {name}` | {seconds:.2f} | {share:.2f} | {memory:,.0f} | |", flush=True)


PARTS = {
    part.__name__: part
    for part in (baseline, one_piece, modes, elsewhere, rival, sizes, small, commands)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="specs/campus.yaml")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--child", help=argparse.SUPPRESS)
    parser.add_argument("--set", action="append", default=[], help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        child(given.spec, given.child, given.set)
        return
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(drc.__file__).parent, quiet=1)
    print(
        "| Run | Seconds | Times drc's | Peak MB | Objective |\n| --- | ---: | ---: | ---: | ---: |"
    )
    ours = sorted(by_drc(given.spec) for _ in range(3))[1]
    row("`drc solve`, the median of three", ours, ours)
    for part in given.only:
        PARTS[part](given.spec, ours)


if __name__ == "__main__":
    main()
