"""The rate record that a tariff names."""

from dr_compiler.data.rates.record import RateRecord
from dr_compiler.data.rates.urdb import read_rate
from dr_compiler.site.stream import StreamInputs
from dr_compiler.spec.campus import Spec

URDB = ("tariff", "urdb")


def read_record(spec: Spec) -> RateRecord:
    return read_rate(spec.file_at(*URDB), spec.place(*URDB))


def check_record(record: RateRecord, inputs: StreamInputs) -> None:
    findings, dates = inputs.findings, inputs.timeline.dates
    if record.in_dollars and (currency := findings.spec.currency) != "USD":
        cause = f"the rate record is in USD and the spec in {currency}, and drc converts no money."
        findings.refuse(URDB, cause, "Set `currency: USD`.")
    for caveat in record.caveats:
        findings.note(URDB, caveat)
    first, last = record.valid
    day = dates[-1] if inputs.is_period and dates[0] >= first else dates[0]
    if not first <= day <= last:
        term = f"ended on {last}" if day > last else f"starts on {first}"
        findings.note(URDB, f"The rate record {term}, so other rates may hold on {day}.")
