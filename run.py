"""Runs a command in the project's own environment, which it sets up in .venv when needed.

python3 run.py drc solve
python3 run.py pytest
"""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def set_up(extras: str) -> None:
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    done = ENVIRONMENT / f"installed{extras}-{recipe[:16]}"
    if done.exists():
        return
    print(f"Installing drc in {ENVIRONMENT}. This happens once.", file=sys.stderr)
    python = str(PROGRAMS / "python")
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([python, "-m", "pip", "install", "--quiet", "-e", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed. pip's message above says why.")
    # pip does so for every other package. Many containers keep Python from doing it on import.
    compileall.compile_dir(ROOT / "dr_compiler", quiet=2)
    done.touch()


def main(command: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036  (any Python may start this script)
        sys.exit("drc needs Python 3.11 or later.")
    if not command:
        sys.exit(__doc__)
    is_benchmark = any(Path(word).parent.name == "benchmarks" for word in command[1:2])
    set_up("" if command[0] == "drc" else "[benchmark]" if is_benchmark else "[dev]")
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    if os.name != "nt":
        os.execvp(command[0], command)
    return subprocess.call([str(PROGRAMS / command[0]), *command[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
