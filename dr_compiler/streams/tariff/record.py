"""The rate record that a tariff names."""

from dr_compiler.data.rates.record import RateRecord
from dr_compiler.data.rates.urdb import read_rate
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.findings import Findings

URDB = ("tariff", "urdb")


def read_record(spec: Spec) -> RateRecord:
    return read_rate(spec.file_at(*URDB), spec.place(*URDB))


def check_record(record: RateRecord, timeline: Timeline, findings: Findings) -> None:
    if record.in_dollars and (currency := findings.spec.currency) != "USD":
        cause = f"the rate record is in USD and the spec in {currency}, and drc converts no money."
        findings.refuse(URDB, cause, "Set `currency: USD`.")
    for caveat in record.caveats:
        findings.note(URDB, caveat)
    (first, last), day = record.valid, timeline.dates[0]
    if not first <= day <= last:
        term = f"ended on {last}" if day > last else f"starts on {first}"
        findings.note(URDB, f"The rate record {term}, so other rates may hold on {day}.")
