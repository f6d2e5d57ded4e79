"""Some hours of `python -m benchmarks.live_week`, with all of its faults."""

from contextlib import closing

from pytest import approx

from benchmarks.live_week.run import Run
from benchmarks.live_week.site import FEEDER, LIMIT, Site
from tests.emulator.offices import needs_energyplus


@needs_energyplus
def test_the_office_keeps_the_limits_of_its_feeder_and_of_an_event_through_faults(tmp_path):
    # A backtest holds the feeder only on a step's mean, which some hours would not even out.
    site = Site(tmp_path, days=1, minutes=30, event_day=0, parking_minutes=30)
    site.prepare(fitted_days=14)
    cut, killed, restarted = site.at(0, 4.9), site.at(0, 11), site.at(0, 11.5)
    happenings = {
        site.at(0): Run.announce,
        cut: Run.cut_off,
        site.at(0, 5.05): Run.reconnect,
        site.at(0, 9): Run.stop_the_feeds,
        killed: Run.kill,
        restarted: Run.start_without_the_utility,
        site.at(0, 15): Run.cut_off_half_of_the_chargers,
    }
    with closing(Run(site)) as run:
        polls = run.until(site.at(0, 15.5), happenings)
        run.stop()
        assert not run.office.call("is_commanded")
    assert run.utility.answers == [("hot-afternoon", 0, "optIn")]

    assert "'office' at 127.0.0.1" in polls["said"][cut]
    assert "drc has relinquished 'battery' and 'hvac'" in polls["said"][site.at(0, 5)]
    assert "'store' at 127.0.0.1" in polls["said"][cut] and "'CP-01'" in polls["said"][cut]
    assert "does not answer" not in polls["said"][site.at(0, 5.05)]
    assert "The feed of 'price'" in polls["said"].iloc[-1]
    # A killed service releases nothing, until the device's watchdog does.
    alone = polls.index[~polls["commanded"]]
    assert killed < alone[0] and alone[-1] == site.at(0, 11.45)
    assert "The events that drc has stay in force" in polls["said"].iloc[-1]
    assert polls["cars"].max() > 0.98 * FEEDER and polls[["cars", "allowed"]].max().max() <= FEEDER

    steps = site.by_step(polls[["import", "battery"]])
    event = steps[site.in_event(steps.index)]
    assert event["import"].max() <= LIMIT < (event["import"] - event["battery"]).min()
    ours, backtest = (x[x.index < killed] for x in (steps["import"], site.backtest()))
    assert site.bill(ours) == approx(site.bill(backtest), rel=0.01)
