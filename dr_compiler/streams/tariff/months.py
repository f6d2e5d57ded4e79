"""The billing months, as a dimension of the model."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.layout import index_of
from dr_compiler.model.terms import Terms
from dr_compiler.site.billing import BillingMonth, billing_months

BY_MONTH = ("scenario", "month")


class Months:
    def __init__(self, b: Builder) -> None:
        self.steps = billing_months(b.site.timeline, b.site.spec.billing_day)
        lengths = [steps.stop - steps.start for steps in self.steps.values()]
        self._of_step = np.repeat(np.arange(len(lengths)), lengths)
        b.indexes["month"] = index_of(tuple(map(str, self.steps)))

    def sum(self, by_step: Terms) -> Terms:
        return by_step.sum_by(self._of_step)

    def total(self, by_step: Array) -> Array:
        """Of values by scenario, time and one more axis."""
        return np.add.reduceat(by_step, [steps.start for steps in self.steps.values()], axis=1)

    def only(self, month: BillingMonth) -> Array:
        """A column that is 1 in that month."""
        return np.array([[float(each == month)] for each in self.steps])
