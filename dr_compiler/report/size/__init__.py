"""The report of `drc size`."""

from dr_compiler.report.size.findings import size_headline
from dr_compiler.report.size.page import write_size_report

__all__ = ["size_headline", "write_size_report"]
