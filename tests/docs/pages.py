import re
from pathlib import Path

from pytest import approx

ROOT = Path(__file__).parents[2]
_FIGURE = r"\d+(?:,\d{3})*(?:\.\d+)?"


def blocks(page):
    """Each fenced block of a page, with its language."""
    return re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.S | re.M
    )


def save(block, folder):
    """A block whose first line is a comment with its file's name."""
    path = folder / block.splitlines()[0].removeprefix("# ")
    path.parent.mkdir(exist_ok=True)
    path.write_text(block, encoding="utf-8")


def assert_the_readme_shows(command, printed):
    """Each line under the command was printed, up to any `…`, with its figures within 3 %."""
    (block,) = (x for _, x in blocks("../README.md") if x.startswith(f"$ {command}\n"))
    for line in block.splitlines()[1:]:
        start = line.removesuffix("…").rstrip()
        pattern = f"({_FIGURE})".join(map(re.escape, re.split(_FIGURE, start)))
        found = re.search(f"^{pattern}{'$' if start == line else ''}", printed, re.M)
        assert found, f"{line}\nis not in\n{printed}"
        assert _numbers(found.groups()) == approx(_numbers(re.findall(_FIGURE, start)), rel=0.03)


def _numbers(figures):
    return [float(figure.replace(",", "")) for figure in figures]
