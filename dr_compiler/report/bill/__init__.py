"""The report of a bill, made from what it stored."""

from dr_compiler.report.bill.findings import bill_headline
from dr_compiler.report.bill.page import write_bill_report

__all__ = ["bill_headline", "write_bill_report"]
