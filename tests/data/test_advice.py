"""A key that a refusal advises makes that refusal go away."""

import json
import random
import re

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from dr_compiler.problems import InputError
from tests.data.reading import read
from tests.data.test_properties import SEEDED, damaged

ZONES = ["UTC", "Europe/Berlin", "America/New_York"]


def advised(fix):
    """Each key with a value that the advice offers."""
    for entry in re.findall(r"`(\w+: [^`]+)`", fix):
        yield YAML(typ="safe").load(entry)
    if match := re.match(r"Set `(\w+)` to one of '([^']{1,70})'", fix):
        yield {match[1]: match[2]}


def follow(folder, content, keys, seen=()):
    """Tries each advised key, and then those of the refusal that comes next."""
    try:
        read(folder, content, **keys)
    except InputError as error:
        problem = error.problems[0]
        assert problem.cause not in seen, f"{problem} comes back with {json.dumps(keys)}"
        if len(seen) < 5:
            for key in advised(problem.fix or problem.cause):
                follow(folder, content, keys | added(keys, key, problem), (*seen, problem.cause))


def added(keys, key, problem):
    ((name, value),) = key.items()
    if "add `" in problem.fix and name in keys:
        return {name: keys[name] | value if name == "where" else keys[name] + value}
    return key


@settings(SEEDED, max_examples=120)
@given(
    day=st.sampled_from(["2024-01-02", "2024-03-31", "2024-10-27", "2024-11-03", "2024-03-10"]),
    clock=st.sampled_from(ZONES),
    site=st.sampled_from(ZONES),
    time=st.sampled_from(["time", "MTU (CET/CEST)", "time (UTC)", "Time (EST)"]),
    written=st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M"]),
    header=st.sampled_from(["v", "kWh", "Price (EUR/MWh)", "kW;kVA"]),
    number=st.sampled_from(["{}", "1,{:03}", "90{:03}", "{}x"]),
    labels=st.sampled_from([[""], ["a: 1", "#b"], ["n" * 90, "m"], ["kWh", "Wh"], ["", "kVArh"]]),
    label=st.sampled_from(["node", "unit", "meter"]),
    hours=st.sampled_from([1, 14]),
    blocks=st.sampled_from([1, 2]),
    keys=st.sampled_from([{}, {"unit": "kW"}, {"timezone": "Europe/Brussels"}, {"decimal": "."}]),
)
def test_ambiguous_files(
    tmp_path, day, clock, site, time, written, header, number, labels, label, hours, blocks, keys
):
    lines = []
    for block in range(blocks):
        lines.append(f"{time};{label};{header}")
        for n, start in enumerate(pd.date_range(day, periods=hours, freq="h", tz=clock)):
            for index, name in enumerate(labels):
                cells = [number.format(n * n + index + 7 * block)] * len(header.split(";"))
                lines.append(";".join([start.strftime(written), name, *cells]))
    follow(tmp_path, "\n".join(lines), {"zone": site, **keys})


def test_damaged_files(tmp_path):
    for seed in range(200):
        follow(tmp_path, damaged(random.Random(seed)), {"zone": "Europe/Berlin"})
