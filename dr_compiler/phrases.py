"""Counts, figures and lists as they stand in a sentence."""

from collections.abc import Sequence

import numpy as np


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(number: float) -> str:
    """Four significant digits, or all of the whole part, and never an exponent."""
    if abs(number) >= 1000:
        return f"{number:,.0f}"
    return np.format_float_positional(number, 4, fractional=False, trim="-")


def listed(items: Sequence[object], most: int = 5) -> str:
    """`a, b and c`, or the first few and how many more there are."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
