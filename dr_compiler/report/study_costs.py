"""The two parts of a run's cost in a study."""

from typing import Any


def monthly(run: dict[str, Any]) -> float:
    """The part of its cost that is a whole month's. Studies of earlier releases do not say."""
    return float(run.get("monthly_cost", 0.0))


def daily(run: dict[str, Any]) -> float:
    return float(run["expected_cost"] - monthly(run))
