"""All figures of one plan."""

from pathlib import Path

from dr_compiler.report.charts import backup, buses, network, power, states
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.text import capital
from dr_compiler.report.view import View


def draw_plan(view: View, folder: Path) -> dict[str, dict[str, str]]:
    """The paths of the `figures` by name, and of those of `states` and `buses` by title."""
    album, titled = Album(folder), {}
    power.draw_bid(album, view)
    power.draw_balance(album, view)
    if view.summary.get("network") and view.summary["circuits"]:
        network.draw_network(album, view)
    if "backup_hours" in view:
        backup.draw_backup(album, view)
    if len(view.meters):
        power.draw_meters(album, view)
    if len(view.probability) > 1:
        power.draw_costs(album, view)
    if view.summary["comfort_by_type"]:
        states.draw_comfort(album, view)
    for kind, assets in states.with_states(view):
        states.draw_states(album, view, kind, assets)
        titled[capital(view.titles[kind])] = album.paths[states.figure_name(kind)]
    return {"figures": album.paths, "states": titled, "buses": buses.draw_buses(album, view)}
