"""Lists of spans, written in a spec or saved as people save them."""

import datetime as dt

import numpy as np
import pytest

from dr_compiler import InputError, load
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.stream import StreamInputs, read_stream_files, stream_files
from dr_compiler.spec.findings import Findings

KEYS = ("tariff", "coincident", 0, "intervals")
SPEC = """\
version: 1
timezone: America/Chicago
horizon: {day: 2025-06-30, step: 1 h}
grid: {limit: 400 kW}
tariff:
  energy: {buy: 0.10 USD/kWh}
  coincident:
    - rate: 15 USD/kW
      intervals: %s
"""


def read(folder, written, file=None):
    (folder / "site.yaml").write_text(SPEC % written)
    if file is not None:
        (folder / "spans.csv").write_bytes(file if isinstance(file, bytes) else file.encode())
    findings = Findings(spec := load(folder / "site.yaml"))
    inputs = StreamInputs(make_timeline(spec), {}, read_stream_files(findings), findings)
    spans = inputs.spans(KEYS, spec.tariff.coincident[0].intervals)
    findings.raise_problems()
    return spans, inputs


def utc(text):
    return round(dt.datetime.fromisoformat(text + "Z").timestamp())


AFTERNOON = [(utc("2025-06-30T21:45"), utc("2025-06-30T23:00"))]


@pytest.mark.parametrize(
    "written",
    [
        "[{start: 2025-06-30T16:45, end: 2025-06-30T18:00}]",
        "{start: 2025-06-30 16:45:00, end: 2025-06-30 18:00:00}",
        "[{start: 2025-06-30T21:45Z, end: 2025-06-30T18:00-05:00}]",
    ],
)
def test_spans_in_a_spec(tmp_path, written):
    spans, inputs = read(tmp_path, written)
    assert list(spans) == AFTERNOON
    assert spans.share(inputs.timeline.edges)[15:19].tolist() == [0, 0.25, 1, 0]


@pytest.mark.parametrize(
    "file",
    [
        "start,end\n2025-06-30T16:45,2025-06-30T18:00\n",
        "start,end,mw\n" + 2 * "2025-06-30T16:45,2025-06-30T18:00,80000\n",
        "\ufeffEvent Start;Event End\r\n30.06.2025 16:45;30.06.2025 18:00\r\n",
        "Date,Start time,End time\n6/30/2025,4:45 PM,6:00 PM\n",
        "start,duration (min)\n2025-06-30T21:45Z,75\n",
    ],
)
def test_spans_in_a_file(tmp_path, file):
    spans, inputs = read(tmp_path, "spans.csv", file)
    assert list(spans) == AFTERNOON
    assert spans.places[0].line == 2
    assert stream_files(inputs.spec)[KEYS].name == "spans.csv"


@pytest.mark.parametrize(("written", "file"), [("[]", None), ("spans.csv", "start,end\n")])
def test_a_list_may_be_empty(tmp_path, written, file):
    spans, inputs = read(tmp_path, written, file)
    assert not spans
    assert np.array_equal(spans.share(inputs.timeline.edges), np.zeros(24))


FIRST = "start,end\n2025-06-30T16:45,2025-06-30T18:00\n"


@pytest.mark.parametrize(
    ("written", "file", "says"),
    [
        ("[{start: 2025-06-30T16:45, end: 2025-06-30T16:00}]", None, "yaml:9.*not after"),
        ("[{start: 2025-06-30T16:45, end: '17:00'}]", None, "yaml:9.*not a date and time"),
        ("[{start: 2025-03-09T02:00, end: 2025-03-09T03:00}]", None, "yaml:9.*clocks skip"),
        ("absent.csv", None, "yaml:9.*no file"),
        ("spans.csv", FIRST + "2025-07-01T16:00,2025-07-01T15:00\n", "csv:3.*does not end after"),
        ("spans.csv", FIRST + "2025-07-01T16:00,\n", "csv:3.*does not end after"),
        ("spans.csv", FIRST + "2025-07-41T16:00,2025-07-01T17:00\n", "csv:3"),
        ("spans.csv", FIRST + "2025-06-30T17:00,2025-06-30T19:00\n", "csv:3.*overlaps.*csv:2"),
        ("spans.csv", "time,mw\n2025-06-30T16:45,80000\n", "csv:1.*`start` and `end`"),
    ],
)
def test_a_mistake_is_named_at_its_line(tmp_path, written, file, says):
    with pytest.raises(InputError, match=says):
        read(tmp_path, written, file)
