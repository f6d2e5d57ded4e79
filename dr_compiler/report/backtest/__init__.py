"""The report of a backtest, made from what it stored."""

from dr_compiler.report.backtest.findings import backtest_headline
from dr_compiler.report.backtest.page import DAYS_FILE, write_backtest_report

__all__ = ["DAYS_FILE", "backtest_headline", "write_backtest_report"]
