"""What a model must beat: the plant's power from the weather and the hour alone."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.studies.fit.hours import inside, usual_hours
from dr_compiler.studies.fit.log import BuildingLog, Steps

_RIDGE = 1e-3


def regression(log: BuildingLog, fitted: Steps) -> Array:
    """A level for each hour of weekdays, Saturdays and Sundays, plus the sun and bent lines in the
    outdoor temperature and the dew point, with one slope in the plant's hours and one outside."""
    slot = 24 * (log.weekdays - 4).clip(min=0) + log.minutes // 60
    bent = [_bent(each, fitted) for each in (log.outdoor, log.dew_point) if each is not None]
    weather = np.column_stack([*bent, log.sun])
    on = inside(usual_hours(log, fitted), log)[:, None]
    terms = np.hstack([np.eye(72)[slot], weather * on, weather * ~on, on, ~on])
    known = terms[fitted]
    normal = known.T @ known + _RIDGE * np.eye(terms.shape[1])
    return (terms @ np.linalg.solve(normal, known.T @ log.electricity[fitted])).clip(min=0)


def _bent(temperature: Array, fitted: Steps) -> Array:
    scaled = (temperature - temperature[fitted].mean()) / max(temperature[fitted].std(), 1.0)
    return np.column_stack([scaled, scaled.clip(min=0)])
