"""What a model must beat: the plant's power from the weather and the hour alone."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.studies.fit.hours import inside, usual_hours
from dr_compiler.studies.fit.log import Log, Steps

_RIDGE = 1e-3


def regression(log: Log, fitted: Steps) -> Array:
    """A level for each hour of weekdays, Saturdays and Sundays, plus the sun and a bent line in
    the outdoor temperature, each with one slope in the plant's hours and another outside them."""
    slot = 24 * (log.weekdays - 4).clip(min=0) + log.minutes // 60
    outdoor = (log.outdoor - log.outdoor[fitted].mean()) / max(log.outdoor[fitted].std(), 1.0)
    weather = np.column_stack([outdoor, outdoor.clip(min=0), log.sun])
    on = inside(usual_hours(log, fitted), log)[:, None]
    terms = np.hstack([np.eye(72)[slot], weather * on, weather * ~on, on, ~on])
    known = terms[fitted]
    normal = known.T @ known + _RIDGE * np.eye(terms.shape[1])
    return (terms @ np.linalg.solve(normal, known.T @ log.electricity[fitted])).clip(min=0)
