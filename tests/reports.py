"""Reads a report as a director does, with a pencil."""

import re
from decimal import Decimal

_FIGURE = r"(?<![\w.:,-])-?\d[\d,]*(?:\.\d+)?"


def first_page(report):
    return re.split(r"^# (?:Details|Appendix)$", report, flags=re.M)[0]


def points(report):
    """The sentences of the first page, by their topics."""
    return dict(re.findall(r"^- \*\*(.+?)[.:]\*\* (.*)$", first_page(report), re.M)[::-1])


def tables(report):
    """Each as rows of cells, the header first."""
    found = re.findall(r"(?:^\|.*\n?)+", report, re.M)
    rows = ([line[2:-2].split(" | ") for line in table.splitlines()] for table in found)
    return [[header, *body] for header, _, *body in rows]


def figure(cell):
    return Decimal(cell.strip("*").replace(",", ""))


def check_sums(table):
    """A bold row is the sum of all plain ones above it, and a saving is the difference."""
    header, *rows = table
    sums = [0] * len(header[1:])
    for title, *cells in rows:
        figures = [*map(figure, cells)]
        if title.startswith("**"):
            assert figures == sums, f"{title} has {figures}, and its lines add up to {sums}"
        else:
            sums = [a + b for a, b in zip(sums, figures, strict=True)]
        if header[-1] == "Saving":
            assert figures[0] - figures[1] == figures[2], f"{title} has {figures}"
    assert rows[-1][0].startswith("**"), "the table has no total"


def check_headline(report, terminal=None, topic="Saving"):
    """The first table adds up, and it holds all money that the sentence on this topic names.

    Returns the figures of its first total. The `terminal` must have the same sentence.
    """
    table, sentence = tables(first_page(report))[0], points(report)[topic]
    check_sums(table)
    currency = re.search(r"\b[A-Z]{3}\b", " ".join(table[0]))[0]
    said = re.findall(rf"({_FIGURE}) {currency}\b(?!/)", sentence)
    said += re.findall(r"(?<![\w.])(-?\d[\d,]*\.\d\d)(?![\d]| %| [A-Za-z]{3}/| k| h\b)", sentence)
    held = {abs(figure(cell)) for row in table[1:] for cell in row[1:]}
    assert said, f"no money in: {sentence}"
    assert {abs(figure(each)) for each in said} <= held, f"not in the table: {sentence}"
    assert terminal is None or sentence.replace("\\", "") in terminal
    total = next(row for row in table if row[0].startswith("**"))
    return [float(figure(cell)) for cell in total[1:]]
