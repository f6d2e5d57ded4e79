"""From a series' past to its possible futures. It knows no asset and no tariff.

`past_days` gives the days that scenarios are drawn from, a `Forecaster` updates scenarios with the
latest measurements, and `impute` fills what a series lacks. The caller says which days are alike
(`LikeDays`) and how each series behaves (`Traits`).
"""

from dr_compiler.forecast.day_types import LikeDays
from dr_compiler.forecast.forecaster import Forecaster, Leader, Predictand
from dr_compiler.forecast.history import past_days
from dr_compiler.forecast.imputation import impute
from dr_compiler.forecast.series_model import Traits

__all__ = ["Forecaster", "Leader", "LikeDays", "Predictand", "Traits", "impute", "past_days"]
