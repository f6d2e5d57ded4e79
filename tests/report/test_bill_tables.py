"""A bill's tables, checked with a pencil."""

import pytest

from dr_compiler.report.bill.tables import lines_table, months_table
from tests.reports import check_sums, figure, tables


def month(quantity=1.0, rate=1.0):
    line = {"part": "energy", "name": "a line", "unit": "kWh", "amount": quantity * rate}
    flows = {"import_kwh": 100.4, "export_kwh": 9.6, "peak_kw": 0.0}
    lines = [line | {"quantity": quantity, "rate": rate}]
    return flows | {"month": "2025-06", "whole": True, "energy": quantity * rate, "lines": lines}


@pytest.mark.parametrize(("quantity", "rate"), [(29 / 30, 40), (52.9377, 18), (2954.34, 0.3)])
def test_quantity_times_rate_is_the_amount(quantity, rate):
    _, shown, _, price, amount = tables(lines_table(month(quantity, rate)))[0][1]
    assert abs(figure(shown) * figure(price) - figure(amount)) <= figure("0.01")


def test_the_months_energy_adds_up():
    flows = {"import_kwh": 301.2, "export_kwh": 28.8, "peak_kw": 0.0}
    bill = flows | {"parts": ["energy"], "months": [month()] * 3}
    check_sums(tables(months_table(bill, "si"))[0])
