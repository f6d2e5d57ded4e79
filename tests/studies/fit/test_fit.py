import datetime as dt

import pytest
from matplotlib.figure import Figure
from pytest import approx
from ruamel.yaml import YAML

from dr_compiler.cli import main
from dr_compiler.report.fit import fit_figure, fit_lines, fit_notices, mark_dates
from dr_compiler.studies.fit.network import heat_loss
from tests.campuses import content, room, spec_from
from tests.studies.fit.buildings import ONE_NODE, THREE_NODES, fitted, simulate


def test_one_node_is_recovered_from_a_noisy_log(tmp_path):
    fit = fitted(simulate(ONE_NODE), tmp_path, nodes=1)
    assert dict(fit.estimates[1].parameters) == approx(ONE_NODE, rel=0.05)
    assert fit.error(1) < 0.2 < fit.error(None)


def test_three_nodes_are_recovered_as_far_as_the_air_shows_them(tmp_path):
    fit = fitted(simulate(THREE_NODES), tmp_path)
    found = fit.estimates[3].parameters
    assert fit.nodes == 3 and fit.error(3) < 0.2
    assert heat_loss(found) == approx(heat_loss(THREE_NODES), rel=0.1)
    for name in ("capacity.air", "window_area", "gains"):
        assert found[name] == approx(THREE_NODES[name], rel=0.15)


def test_us_units_scale_differences_and_shift_temperatures(tmp_path):
    fit = fitted(simulate(ONE_NODE), tmp_path, nodes=1)
    shown = "\n".join(fit_lines(fit, "us"))
    assert f"error of {1.8 * fit.error(fit.nodes):.2f} °F" in shown and " K" not in shown
    metric, us = (fit_figure(fit, dt.UTC, system).axes for system in ("si", "us"))
    for panel, offset in ((0, 32), (2, 0)):
        celsius, fahrenheit = (x[panel].lines[0].get_ydata() for x in (metric, us))
        assert fahrenheit == approx(1.8 * celsius + offset, nan_ok=True)
        assert us[panel].get_ylabel().endswith("(°F)")


def test_a_log_that_cannot_show_the_storage_is_called_so(tmp_path):
    fit = fitted(simulate(ONE_NODE, thermostat=True), tmp_path)
    assert "does not show how much heat the building stores" in " ".join(fit_notices(fit))


def test_the_printed_block_can_be_pasted(tmp_path, capsys):
    simulate(ONE_NODE, days=10).to_csv(tmp_path / "log.csv", index=False)
    units = {"indoor": "degC", "outdoor": "degC", "sun": "W/m^2", "heating": "kW", "cooling": "kW"}
    options = [f"--{c}={c}" for c in units] + [f"--unit={c}={u}" for c, u in units.items()]
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "fit",
                f"{tmp_path}/log.csv",
                "--cop=3",
                "--nodes=1",
                f"--figure={tmp_path}/f.png",
                *options,
            ]
        )
    block = YAML(typ="safe").load(capsys.readouterr().out.rpartition("hvac asset.")[2])
    weather = {"temperature": "30 degC", "irradiance": "0 W/m^2"}
    thermal = spec_from(content({"a": room(**block)}, weather=weather)).assets["a"].thermal
    assert thermal.capacity == approx(60, rel=0.1) and (tmp_path / "f.png").exists()


def test_days_before_a_new_month_are_not_labelled_with_it():
    axes = Figure().add_subplot()
    axes.plot([dt.date(2025, 8, 25), dt.date(2025, 9, 1)], [0, 1])
    mark_dates(axes, dt.UTC)
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels[-2:] == ["31 Aug", "01 Sep"]
    assert not axes.xaxis.get_major_formatter().get_offset()
