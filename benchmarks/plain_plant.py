"""Stanford's central plant as a plain LP in HiGHS, which shares no code with drc.

    python benchmarks/plain_plant.py FOLDER

FOLDER holds `campus.csv`. It prints the bill of 1 January to 30 December 2016.
"""

import sys
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

MMBTU = 293.07111
TON = 0.012 * MMBTU
DEMAND = [5.95] * 2 + [7.40] * 5 + [7.39] * 2 + [6.59] * 3
GAS = 5.40 / MMBTU / 0.85
"""For each kWh of heat."""
TANKS = (90_000 * TON, 18_000 * TON), (600 * MMBTU, 120 * MMBTU)


def hours(folder):
    """By the clock of UTC-7. The missing hour lies between its neighbours."""
    data = pd.read_csv(folder / "campus.csv", index_col=0, parse_dates=True)
    data.index = data.index.tz_localize(None) - pd.Timedelta(hours=7)
    return data.reindex(pd.date_range("2016-01-01", periods=365 * 24, freq="h")).interpolate()


def bill(folder):
    data = hours(folder)
    n, month = len(data), data.index.month - 1
    one = sparse.eye_array(n)
    rise = one - sparse.eye_array(n, k=-1)
    peaks = sparse.csr_array((np.ones(n), (np.arange(n), month)))
    # Import, recovery chillers, chillers, boilers, the tanks' rates and contents, and the peaks.
    matrix = sparse.block_array(
        [
            [one, -one / 2.650155, -one / 7.718152, -0.006824 * one, *[None] * 5],
            [None, one, one, None, -one, None, None, None, None],
            [None, 1.366667 * one, None, one, None, -one, None, None, None],
            [None, None, None, None, -one, None, rise, None, None],
            [None, None, None, None, None, -one, None, rise, None],
            [one, *[None] * 7, -peaks],
        ],
        format="csc",
    )
    loads = data["buildings_kw"], TON * data["cooling_ton"], MMBTU * data["heating_mmbtu_per_h"]
    at_first = [0.1 * size * (np.arange(n) == 0) for size, _ in TANKS]
    equal = np.concatenate([*loads, *at_first])
    bounds = [(0, 60_000), (0, 7500 * TON), (0, 12_000 * TON), (0, 181.65 * MMBTU)]
    bounds += [(-rate, rate) for _, rate in TANKS] + [(0.05 * x, 0.95 * x) for x, _ in TANKS]
    lower, upper = np.repeat(bounds, n, axis=0).T

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    others = np.repeat([0, 0, GAS, 0, 0, 0, 0], n)
    lp.col_cost_ = np.concatenate([data["price_usd_per_kwh"], others, DEMAND])
    lp.col_lower_, lp.col_upper_ = np.append(lower, [0] * 12), np.append(upper, [np.inf] * 12)
    lp.row_lower_, lp.row_upper_ = np.append(equal, [-np.inf] * n), np.append(equal, [0] * n)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        sys.exit(f"HiGHS ended as {solver.getModelStatus()}.")
    return solver.getObjectiveValue()


if __name__ == "__main__":
    print(bill(Path(sys.argv[1])))
