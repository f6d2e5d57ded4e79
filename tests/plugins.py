"""Runs drc with another package's asset type installed beside it."""

import os
import subprocess
import sys

from tests.docs.pages import ROOT


def install(folder, module, group="dr_compiler.assets"):
    (metadata := folder / "ice_store-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: ice-store\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(f"[{group}]\nice_store = {module}\n")


def python(folder, *arguments):
    path = {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    line = [sys.executable, *arguments]
    return subprocess.check_output(line, cwd=folder, env=os.environ | path, text=True)


def command(folder, *arguments):
    return python(folder, "-m", "dr_compiler", *arguments, "campus.yaml")
