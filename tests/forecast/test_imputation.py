"""Known series that end before the horizon does."""

import pytest
from numpy.testing import assert_allclose

from tests.site.sites import METER, history, measured, metered, refusal, said

KNOWN = {"series": {"meter": METER | {"known": True}}, "step": "6 h"}


def by_day(end, first="2025-06-01", **keys):
    return measured(first, end, lambda times: times.day, **keys)


def test_what_is_known_stays_and_the_rest_is_the_mean_of_history():
    """The step from 06:00 has 3 h of the 11th, and 3 h of the mean of the 9th and the 10th."""
    site = metered(by_day("2025-06-11 09:00"), scenarios=history(2), **KNOWN)
    assert_allclose(site.series["meter"], [[11, 10.25, 9.5, 9.5]])
    (notice,) = site.notices
    assert "ends at 2025-06-11 09:00" in notice.text and "2 earlier days" in notice.text


def test_each_day_takes_days_of_its_own_type_that_have_no_gap():
    record = by_day("2025-06-14", gaps=[("2025-06-08", "2025-06-08 05:00")])
    keys = {"day": "2025-06-13", "horizon": {"look_ahead": "12 h"}}
    site = metered(record, scenarios=history(2, "day_type"), **KNOWN | keys)
    assert_allclose(site.series["meter"], [[13, 13, 13, 13, 4, 4]])


def test_a_series_that_reaches_far_enough_is_left_alone():
    assert "imputed" not in said(metered(by_day("2025-06-12"), scenarios=history(2), **KNOWN))


@pytest.mark.parametrize(
    ("record", "scenarios"),
    [
        (by_day("2025-06-11 12:00"), None),
        (by_day("2025-06-09"), history(2)),
        (by_day("2025-06-11 12:00", "2025-06-11"), history(2)),
    ],
    ids=["no history asked for", "out of date", "no earlier day"],
)
def test_without_history_to_impute_from_it_is_refused(record, scenarios):
    assert "has no data for 2025-06-11" in refusal(metered, record, scenarios=scenarios, **KNOWN)
