"""Some hours of `python -m benchmarks.live_week`, with all of its faults."""

from contextlib import closing

from pytest import approx

from benchmarks.live_week.run import Run
from benchmarks.live_week.site import LIMIT, Site
from tests.emulator.offices import needs_energyplus


@needs_energyplus
def test_the_office_keeps_an_events_limit_through_faults(tmp_path):
    site = Site(tmp_path, days=1, minutes=30, event_day=0)
    site.prepare(fitted_days=14)
    cut, killed, restarted = site.at(0, 9.9), site.at(0, 11), site.at(0, 11.5)
    happenings = {
        site.at(0): Run.announce,
        cut: Run.cut_off,
        site.at(0, 10.05): Run.reconnect,
        killed: Run.kill,
        restarted: Run.start_without_the_utility,
    }
    with closing(Run(site)) as run:
        polls = run.until(site.at(0, 15), happenings)
        run.stop()
        assert not run.office.call("is_commanded")
    assert run.utility.answers == [("hot-afternoon", 0, "optIn")]

    assert "'office' at 127.0.0.1" in polls["said"][cut]
    assert "drc has relinquished 'battery' and 'hvac'" in polls["said"][site.at(0, 10)]
    assert "127.0.0.1" not in polls["said"][site.at(0, 10.05)]
    # A killed service releases nothing, until the device's watchdog does.
    alone = polls.index[~polls["commanded"]]
    assert killed < alone[0] and alone[-1] == site.at(0, 11.45)
    assert "The events that drc has stay in force" in polls["said"].iloc[-1]

    steps = site.by_step(polls[["import", "battery"]])
    event = steps[site.in_event(steps.index)]
    assert event["import"].max() <= LIMIT < (event["import"] - event["battery"]).min()
    ours, backtest = (x[x.index < killed] for x in (steps["import"], site.backtest()))
    assert site.bill(ours) == approx(site.bill(backtest), rel=0.01)
