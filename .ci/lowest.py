"""Runs pytest with each dependency, and those of `EXTRAS`, at its lowest allowed version.

python3 .ci/lowest.py tests/cli
"""

import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-lowest"
EXTRAS = ("live", "network")
TEST_TOOLS = ("httpx", "hypothesis", "pytest", "pytest-xdist")


def pinned(requirement: str) -> str:
    """`highspy>=1.16.1,<2` becomes `highspy==1.16.1`."""
    return re.sub(r">=([^,;]+)[^;]*", r"==\1", requirement, count=1)


def main(arguments: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = project["requires-python"].removeprefix(">=")
    if not sys.version.startswith(f"{oldest}."):
        print(f"Skipped: the lowest versions are built for Python {oldest}, not for this one.")
        return 0
    venv.create(ENVIRONMENT, with_pip=not any(ENVIRONMENT.glob("bin/pip*")), symlinks=True)
    python = ENVIRONMENT / "bin" / "python"
    optional = [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
    pins = [pinned(requirement) for requirement in (*project["dependencies"], *optional)]
    install = ["pip", "install", "--quiet", "-e", ".", *pins, *TEST_TOOLS]
    for command in (install, ["pytest", *arguments]):
        if status := subprocess.call([python, "-m", *command], cwd=ROOT):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
