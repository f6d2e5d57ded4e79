"""The JSON Schema and the reference page."""

import json
import re
from pathlib import Path
from typing import Literal

import jsonschema
import pytest

from dr_compiler import registry
from dr_compiler.problems import Place
from dr_compiler.spec import reference
from dr_compiler.spec.equipment import assets
from dr_compiler.spec.loading.parser import parse_file, parse_value
from dr_compiler.spec.quantities.values import Energy
from dr_compiler.spec.schema import json_schema
from tests.shared import SHARED, needs_shared

ROOT = Path(__file__).parents[2]
VALIDATOR = jsonschema.Draft7Validator(json.loads(json.dumps(json_schema())))


def written(text):
    return parse_value(text, Place("test"), []).plain()


def test_the_schema_is_one():
    jsonschema.Draft7Validator.check_schema(VALIDATOR.schema)
    assert (
        "when full"
        in VALIDATOR.schema["definitions"]["Battery"]["properties"]["capacity"]["description"]
    )


def test_it_accepts_a_whole_spec():
    VALIDATOR.validate(written(Path(__file__).with_name("whole.yaml").read_text("utf-8")))


@needs_shared
def test_it_accepts_the_shared_specs():
    paths = [path for path in SHARED.glob("ca*/*.yaml") if not path.name.startswith("error")]
    assert paths
    for path in paths:
        VALIDATOR.validate(parse_file(path, Place("test"), []).plain())


@pytest.mark.parametrize(
    "text",
    [
        "include: [a.yaml, b/*.yaml]",
        "buildings: {101: {like: 7, assets: {hvac: {thermal: {window_area: 1 m^2}}, pv: null}}}",
        "presets: {half: {capacity: 5 kWh}, more: {like: half, type: battery}}",
        "assets: {car: {parked: 2024, need: 5 kWh, capacity: null}}",
        "objective: {comfort: 2 USD/h}",
    ],
)
def test_it_accepts_fragments(text):
    VALIDATOR.validate(written(text))


@pytest.mark.parametrize(
    "text",
    [
        "horizn: {}",
        "horizon: {stp: 1 h}",
        "grid: {limit: 5}",
        "assets: {a: {type: batery}}",
        "assets: {a: {type: battery, capcity: 1 kWh}}",
        "assets: {a: {type: load, capacity: 1 kWh}}",
        "assets: {a: {like: b, capcity: 1 kWh}}",
        "presets: {a: {assets: {b: {thermal: {gain: 1 kW}}}}}",
        "series: {a: {file: a.csv, colum: b}}",
        "gas: {price: {series: a, scal: 2}}",
    ],
)
def test_it_rejects_misspelt_keys(text):
    assert not VALIDATOR.is_valid(written(text))


def test_the_reference_page_is_current():
    page = reference.PAGE.read_text("utf-8")
    assert page == reference.reference(), f"Run `{reference.COMMAND}`."


def test_a_plugins_type_joins_the_schema_but_not_the_page(monkeypatch):
    monkeypatch.setattr(registry, "_SCHEMAS", dict(assets.asset_types()))
    before = reference.reference()

    class Flywheel(assets.Asset):
        type: Literal["flywheel"]
        spin: Energy

    spec = written("assets: {a: {type: flywheel, spin: 1 kWh}}")
    jsonschema.validate(spec, json_schema())
    assert not VALIDATOR.is_valid(spec)
    assert reference.reference() == before


@pytest.mark.parametrize("page", ["guides/writing-specs.md", "reference/presets.md"])
def test_the_first_example_of_a_page_loads(folder, page):
    example = re.search("```yaml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert folder.load(example[1]).buildings
