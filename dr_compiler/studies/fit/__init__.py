"""Estimates a building's thermal model from its log, and says how far to trust it."""

from dr_compiler.studies.fit.log import BuildingLog, read_log
from dr_compiler.studies.fit.power_trial import PowerFit, fit_power
from dr_compiler.studies.fit.trial import Fit, fit_building

__all__ = ["BuildingLog", "Fit", "PowerFit", "fit_building", "fit_power", "read_log"]
