"""The hours after the horizon come from days of their own type."""

import pandas as pd

from dr_compiler.site import build_site
from tests.campuses import car
from tests.site.sites import LOAD, METER, history, logged, measured, spec_of

SUNDAY = "2025-06-15"


def test_monday_is_no_second_sunday():
    record = measured("2025-05-01", SUNDAY, lambda times: times.day_of_week < 5)
    spec = spec_of(SUNDAY, series={"meter": METER}, assets=LOAD, scenarios=history(4, "day_type"))
    values = build_site(spec, {"meter": record}, beyond=36).series["meter"]
    assert (values[:, :24] == 0).all() and (values[:, 24:] == 1).all()


def test_mondays_vehicles_come_in_every_scenario():
    days = pd.bdate_range("2025-05-01", "2025-06-30").strftime("%F")
    log = logged(*((f"{day} 08:00", f"{day} 11:00") for day in days))
    keys = {"series": {"log": {"sessions": "log.csv"}}, "assets": {"car": car(parked="log")}}
    spec = spec_of(SUNDAY, scenarios=history(4, "day_type"), **keys)
    (vehicle,) = build_site(spec, {"log": log}, beyond=36).members
    assert [[stay.arrival for stay in stays] for stays in vehicle.stays] == [[32, 56]] * 4
