"""The report of a backtest, made from what it stored."""

from dr_compiler.report.backtest.findings import backtest_headline
from dr_compiler.report.backtest.page import write_backtest_report

__all__ = ["backtest_headline", "write_backtest_report"]
