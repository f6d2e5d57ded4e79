"""Times a backtest beside another commit's: `python benchmarks/backtest_speed.py COMMIT SPEC ...`.

What follows COMMIT goes to `drc backtest`, after the settings that every release has.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = ("--every=1h", "--scenarios=8")
FIRST_POLICIES = "--policies=stochastic,mean_value,rule_based,perfect_information"


def backtest(code, *options):
    """The seconds on the clock, and those of all cores."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", code / "dr_compiler"], check=True)
    command = (sys.executable, "-P", "-m", "dr_compiler", "backtest")
    environment = os.environ | {"PYTHONPATH": str(code)}
    told = subprocess.check_output([*command, "--help"], env=environment, text=True)
    options = (*SETTINGS, *[FIRST_POLICIES] * ("--policies" in told), *options)
    with tempfile.TemporaryDirectory() as out:
        began, used = time.perf_counter(), core_seconds()
        subprocess.run([*command, *options, "--out", out], env=environment, check=True)
        return time.perf_counter() - began, core_seconds() - used


def core_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    commit, *given = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        other, own = (backtest(code, *given) for code in (Path(folder), ROOT))
    for name, theirs, ours in zip(("Seconds", "Core seconds"), other, own, strict=True):
        print(
            f"{name}: {ours:.0f}, against {theirs:.0f}. That is {theirs / ours:.1f} times as fast."
        )
