"""Presets, includes and overrides."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from dr_compiler.problems import InputError, Place
from dr_compiler.spec import load
from dr_compiler.spec.loading import shipped

CAMPUS = """
    presets:
      cell: {type: battery, capacity: 10 kWh, initial: 0.5, soc: [0.1, 0.9], efficiency: 0.9,
             charge_power: 2 kW, discharge_power: 2 kW}
      big_cell: {like: cell, capacity: 40 kWh}
      hall:
        occupants: 20
        assets:
          store: {like: big_cell}
          base: {type: load, power: 5 kW}
    buildings:
      A: {like: hall}
      No. 2:
        like: hall
        assets:
          store: {charge_power: 8 kW}
          base: null
    series:
      sessions: {sessions: cars.csv}
      daily: {daily: {"00:00": 1, "12:00": 2}, unit: kW}
"""
OFFICE = """
    buildings:
      HQ: {like: office, floor_area: 3000 m^2, assets: {hvac: {max_power: 90 kW}}}
    weather: {temperature: 30 degC, irradiance: 0 W/m^2}
"""


def test_presets_merge_deeply_and_keep_their_places(folder):
    spec = folder.load(CAMPUS)
    store = spec.buildings["No. 2"].assets["store"]
    assert (store.capacity, store.charge_power, store.discharge_power) == (40, 8, 2)
    assert [d.label for d in spec.declared()] == ["A.store", "A.base", "No. 2.store"]
    keys = ("capacity", "charge_power", "discharge_power", "final")
    lines = [spec.place("buildings", "No. 2", "assets", "store", key).line for key in keys]
    assert lines == [4, 15, 3, 15]


@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [
        ("initial: 0.5", "initial: 1.5", 2),
        ("initial: 0.5", "intial: 0.5", 2),
        ("initial: 0.5", "initial: 0.5, final: 1", 2),
        ("like: cell", "like: cel", 4),
        ("like: cell", "liek: cell", 4),
        ("like: cell", "like: big_cell", 4),
        ("like: big_cell", "like: hall", 8),
        ("base: null", "bsae: null", 16),
        ("store: {charge", "stor: {charge", 15),
        ("A: {like: hall}", "A: {like: cell}", 11),
        ("presets:", "preset:", 1),
    ],
)
def test_a_mistake_is_listed_once_where_it_was_made(folder, right, wrong, line):
    assert folder.error(CAMPUS.replace(right, wrong)).startswith(f"site.yaml:{line}: ")


def test_an_unused_preset_has_its_keys_checked(folder):
    assert "Did you mean 'power'" in folder.error("presets: {p: {type: load, powr: 1 kW}}")


def test_includes_add_up_and_keep_their_folders(folder):
    folder.file("parts/b.yaml", "buildings: {B: {like: hall}}\nseries: {m: {file: data\\m.csv}}")
    folder.file("parts/c.yaml", "version: 1\ninclude: b.yaml\nbuildings: {C: {like: hall}}")
    spec = folder.load(CAMPUS + "    include: parts\\*.yaml")
    assert list(spec.buildings) == ["A", "No. 2", "B", "C"]
    assert spec.files == (Path("site.yaml"), Path("parts/b.yaml"), Path("parts/c.yaml"))
    assert spec.file_at("series", "m", "file") == Path("parts/data/m.csv")
    assert spec.place("series", "m") == Place(str(Path("parts/b.yaml")), 2)
    assert spec.with_overrides(["series.m.file=x.csv"]).file_at("series", "m", "file") == Path(
        "x.csv"
    )


def test_paths_outlast_a_change_of_directory(folder, tmp_path, monkeypatch):
    spec = folder.load(CAMPUS)
    monkeypatch.chdir(tmp_path.parent)
    assert spec.file_at("series", "sessions", "sessions") == tmp_path.resolve() / "cars.csv"


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("buildings: {A: {like: hall}}", "b.yaml:1: `buildings.A` is given twice, first at site"),
        ("grid: {limit: 1 kW}", "b.yaml:1: `grid.limit` is given twice"),
        ("include: site.yaml", "b.yaml:1: The includes form a cycle"),
        ("\n\ninclude: c.yaml", "b.yaml:1: There is no file 'c.yaml'"),
        ("include: c/*.yaml", "b.yaml:1: No file matches"),
        ("name: x\ngas: {price: 1 kW}", "b.yaml:2: `price`"),
    ],
)
def test_mistakes_in_included_files(folder, other, expected):
    folder.file("b.yaml", other)
    assert folder.error(CAMPUS + "    include: [b.yaml]").startswith(expected)


def test_an_included_file_is_no_spec_by_itself(folder):
    with pytest.raises(InputError, match="If a spec includes this file, name that spec"):
        load(folder.file("hall.yaml", "buildings: {Hall: {like: office}}"))


def test_the_include_depth_limit(folder):
    for n in range(20):
        folder.file(f"{n}.yaml", f"include: {n + 1}.yaml")
    assert "include depth limit" in folder.error("include: 0.yaml")


def test_overrides_reach_everything(folder):
    spec = folder.load(
        CAMPUS,
        [
            "horizon.day=2025-01-02",
            "presets.cell.efficiency=0.8",
            "buildings.No. 2.assets.store.soc.1=95 %",
            "buildings.A.assets.store={efficiency: null, round_trip_efficiency: 0.81}",
            "buildings.A.assets.base=null",
            "tariff.demand=[{rate: 1 USD/kW}]",
            "tariff.demand[0].rate=2 USD/kW",
            "tariff.demand.1={rate: 3 USD/kW}",
            "series.daily.daily.12:00=5",
            "scenarios=null",
        ],
    )
    first, second = (declared.asset for declared in spec.declared())
    assert str(spec.horizon.day) == "2025-01-02"
    assert (first.efficiency_in, first.soc) == (pytest.approx(0.9), (0.1, 0.9))
    assert (second.efficiency_in, second.soc) == (0.8, (0.1, pytest.approx(0.95)))
    assert [charge.rate for charge in spec.tariff.demand] == [2, 3]
    assert list(spec.series) == ["sessions", "daily"]
    assert spec.series["daily"].daily == {0: 1, 720: 5}
    assert spec.place("horizon", "day") == Place("--set horizon.day")
    assert spec.place("horizon").file == "site.yaml"


def test_a_curve_or_another_kind_replaces_the_whole(folder):
    spec = folder.load(CAMPUS).with_overrides(
        {
            "series.daily.daily": {"06:00": np.float64(3)},
            "series.sessions": {"values": np.arange(2)},
            "buildings.A.assets.store": {"type": "load", "power": "1 kW"},
        }
    )
    assert spec.series["daily"].daily == {360: 3}
    assert spec.series["sessions"].values == (0, 1)
    assert spec.buildings["A"].assets["store"].power == 1


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("horizon.dya=2025-01-01", "Did you mean 'day'"),
        ("horizon.day", "KEY=VALUE"),
        ("grid.limit=5", "no unit"),
        ("grid.limit=null", "needs a value"),
        ("buildings.A.assets.bse=null", "Did you mean 'base'"),
        ("buildings.B.occupants=3", "no 'B'"),
        ("presets.cel.efficiency=1", "Did you mean 'cell'"),
        ("buildings.A.assets.store.soc.4=1", "no entry '4'"),
        ("buildings.A.assets.store.soc.0=1", "above the second"),
        ("include=b.yaml", "cannot be set"),
        ("name={", "not valid YAML"),
    ],
)
def test_a_mistake_in_an_override_is_laid_at_it(folder, override, words):
    error = folder.error(CAMPUS, [override])
    assert error.startswith(f"--set {override.partition('=')[0]}: ")
    assert words in error


def test_a_study_can_take_the_blame(folder):
    at = Place("study.yaml", 7)
    for overrides in ({"grid.limit": 5}, {"tariff": None}):
        with pytest.raises(InputError) as raised:
            folder.load().with_overrides(overrides, at)
        assert [problem.place for problem in raised.value.problems] == [at]


def test_a_spec_remembers_its_source_without_its_files(folder):
    spec = folder.load(CAMPUS)
    Path("site.yaml").unlink()
    for copy in (pickle.loads(pickle.dumps(spec)), spec.model_copy(), spec.model_copy(deep=True)):
        assert copy == spec
        assert (copy.files, copy.fingerprint) == (spec.files, spec.fingerprint)
        changed = copy.with_overrides({"grid.limit": "1 kW"})
        assert changed.fingerprint != spec.fingerprint
        assert (changed.grid.limit, copy.grid.limit) == (1, 300)
        assert len(list(changed.declared())) == 3


def test_a_shipped_preset_scales_with_the_floor_area(folder):
    spec = folder.load(OFFICE, ["buildings.HQ.assets.hvac.thermal.capacity.air=7 kWh/K"])
    for area, size in (("3000 m^2", 3), ("500 m^2", 0.5)):
        spec = spec.with_overrides({"buildings.HQ.floor_area": area})
        hvac = spec.buildings["HQ"].assets["hvac"]
        assert hvac.thermal.nodes == {"air": 7, "inner_wall": 45 * size, "outer_wall": 15 * size}
        assert spec.buildings["HQ"].occupants == 50 * size
        assert max(spec.series[hvac.thermal.gains.series].daily.values()) == 20 * size
        assert spec.comfort.curves[hvac.comfort].at(22) == 1
        assert (hvac.max_power, hvac.final) == (90, "initial")


@pytest.mark.parametrize("name", shipped.names())
def test_the_docs_state_each_shipped_preset(folder, name):
    spec = folder.load(OFFICE.replace("office", name).replace("3000", "1000"))
    hvac = spec.buildings["HQ"].assets["hvac"]
    page = (Path(__file__).parents[2] / "docs/reference/presets.md").read_text("utf-8")
    rows = [
        [c.strip(" `") for c in line.split("|")] for line in page.splitlines() if line[:1] == "|"
    ]
    stated = {row[1]: row[rows[0].index(name)] for row in rows if len(row) == len(rows[0])}
    thermal = hvac.thermal
    for key, values in {
        "occupants": [spec.buildings["HQ"].occupants],
        "capacity": thermal.nodes.values(),
        "conductance": dict(thermal.conductance).values(),
        "window_area": [thermal.window_area],
        "limits": hvac.limits,
        "setback_limits": hvac.setback_limits,
        "initial": [hvac.initial],
        "comfort": spec.comfort.curves[hvac.comfort].x[1:3],
    }.items():
        assert stated[key] == ", ".join(f"{value:g}" for value in values)


def test_a_shipped_preset_can_be_changed_or_shadowed(folder):
    changed = folder.load(OFFICE, ["presets.office.assets.hvac.cop=5"]).buildings["HQ"]
    assert (changed.assets["hvac"].cop, changed.occupants) == (5, 150)
    own = folder.load("presets: {office: {occupants: 1}}\nbuildings: {A: {like: office}}")
    assert own.buildings["A"].assets == {}


def test_a_shipped_preset_needs_the_area(folder):
    error = folder.error(OFFICE.replace("floor_area: 3000 m^2, ", ""))
    assert error.startswith("site.yaml:2: 'HQ' needs its `floor_area`")


def test_load_takes_a_path_as_text(folder):
    assert load(str(folder.spec())).grid.limit == 300


def test_a_misspelt_preset_hides_no_other_mistake(folder):
    hall = "{like: retial, floor_area: 800, assets: {hvac: {max_power: 20 kW}}}"
    preset, area = folder.errors(
        f"weather: {{temperature: 20 degC, irradiance: 0 W/m^2}}\nbuildings: {{A: {hall}}}"
    )
    assert "Did you mean 'retail'?" in preset and "800 has no unit" in area
