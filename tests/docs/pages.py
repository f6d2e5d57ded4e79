import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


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
