"""Money as a reader checks it: each line is rounded once, and all else follows from the lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from dr_compiler.report.names import policy_title
from dr_compiler.report.text import Markdown, number, percent, strong, table

Key = TypeVar("Key")


def apportioned(
    parts: Mapping[Key, float], decimals: int = 2, total: float | None = None
) -> dict[Key, float]:
    """Rounded so that they add up to their rounded sum. None moves by a whole last digit.

    Give the `total` that is shown elsewhere, since a sum in another order may round the other way.
    """
    unit, total = 10.0**-decimals, float(sum(parts.values()) if total is None else total)
    shown = {name: round(value, decimals) for name, value in parts.items()}
    lacking = round((round(total, decimals) - sum(shown.values())) / unit)
    way = 1 if lacking > 0 else -1
    for name in sorted(parts, key=lambda name: way * (shown[name] - parts[name]))[: abs(lacking)]:
        shown[name] = round(shown[name] + way * unit, decimals)
    return shown


@dataclass(frozen=True)
class SavingTable:
    """Two costs, line by line. A headline takes its figures from here, and so equals the table."""

    currency: str
    lines: Mapping[str, tuple[float, float]]
    """By title, the cost that is compared against, and then our own."""
    titles: tuple[str, str] = (policy_title("rule_based"), policy_title("stochastic"))
    total: str = "Total"
    decimals: int = 2
    above: "SavingTable | None" = None

    def continued(self, lines: Mapping[str, tuple[float, float]], total: str) -> "SavingTable":
        """With more lines below this one's total, and a total of all."""
        return replace(self, lines=lines, total=total, above=self)

    @property
    def before(self) -> float:
        return self._sum(0)

    @property
    def after(self) -> float:
        return self._sum(1)

    @property
    def saving(self) -> float:
        return round(self.before - self.after, self.decimals)

    def verdict(self) -> str:
        """Such as "saves 7.41 USD (8.9 %)", or "costs 2.00 USD (2.4 %) more". Never a minus."""
        size = abs(self.saving)
        has_share = self.before > size / 10 and self.after >= 0
        share = f" ({percent(size / self.before, 1)})" if has_share else ""
        money = f"{number(size, self.decimals)} {self.currency}{share}"
        return (
            f"saves {money}"
            if self.saving > 0
            else f"costs {money} more"
            if size
            else "saves nothing"
        )

    def table(self) -> Markdown:
        return table((self.currency, *self.titles, "Saving"), self._rows())

    def _sum(self, side: int) -> float:
        own = sum(round(costs[side], self.decimals) for costs in self.lines.values())
        return round(own + (self.above._sum(side) if self.above else 0.0), self.decimals)

    def _rows(self) -> Iterator[Sequence[str]]:
        yield from self.above._rows() if self.above else ()
        for title, costs in self.lines.items():
            if any(shown := [round(cost, self.decimals) for cost in costs]):
                yield title, *self._cells(*shown)
        yield [*map(strong, (self.total, *self._cells(self.before, self.after)))]

    def _cells(self, before: float, after: float) -> list[str]:
        return [number(each, self.decimals) for each in (before, after, before - after)]
