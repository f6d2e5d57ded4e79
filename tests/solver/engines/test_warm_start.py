import highspy
from pytest import approx

from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.model import compile_site
from dr_compiler.site import build_site, mean_site
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.planner import Planner
from tests.campuses import battery, content, load, room, spec_from


def test_the_next_steps_plan_is_as_good_and_takes_fewer_pivots(monkeypatch):
    prices = [0.1 + 0.01 * (7 * n % 23) for n in range(48)]
    assets = {"a": load(), "b": battery(efficiency=0.9), "c": room()}
    whole = content(assets, prices, weather={"temperature": "34 degC"})
    site, pivots, run = mean_site(build_site(spec_from(whole), beyond=2)), [], highspy.Highs.run

    def counted(highs):
        run(highs)
        pivots.append(highs.getInfo().simplex_iteration_count)

    monkeypatch.setattr(highspy.Highs, "run", counted)
    first, second = (compile_site(remainder(site, n, SiteState(), until=n + 48)) for n in (0, 1))
    with Planner() as planner:
        cold, warm_start = planner.solve(second), WarmStart()
        planner.solve(first, warm_start=warm_start)
        warm = planner.solve(second, warm_start=warm_start)
    assert warm.bound == approx(cold.bound)
    assert pivots[-1] < pivots[0] / 3
