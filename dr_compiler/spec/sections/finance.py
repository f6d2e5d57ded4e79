"""The terms on which an investment is judged."""

from typing import Annotated

from pydantic import Field

from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema

Growth = Annotated[float, Measure(Dimension.FRACTION, -0.5, 0.5)]


class Escalation(Schema):
    """By how much prices rise each year, with inflation."""

    electricity: Growth = 0.0
    """Of the bill, and of all else that operation costs but fuel."""
    gas: Growth | None = None
    """Of gas and other fuel. By default it is electricity's."""
    maintenance: Growth = 0.0
    """Of the `maintenance` under `invest`."""

    @property
    def fuel(self) -> float:
        return self.electricity if self.gas is None else self.gas


class Finance(Schema):
    """How `drc size` weighs money now against money later, by [these formulas](finance.md)."""

    years: Annotated[int, Field(ge=1, le=100, strict=True)]
    """The years over which costs are counted."""
    discount_rate: Annotated[float, Measure(Dimension.FRACTION, 0, 0.99)]
    """The owner's nominal rate, after tax."""
    tax_rate: Annotated[float, Measure(Dimension.FRACTION, 0, 0.99)] = 0.0
    """The tax on profit, from which costs are deducted."""
    escalation: Escalation = Field(default_factory=Escalation)
    """By how much prices rise each year."""

    def levelised(self, fade: float) -> float:
        """The mean share of its first output that a fading asset gives, weighted by its worth."""
        worth = (1 + self.escalation.electricity) / (1 + self.discount_rate)
        weights = [worth**year for year in range(self.years)]
        return sum(w * (1 - fade) ** year for year, w in enumerate(weights)) / sum(weights)
