"""REopt's hospital as a plain LP in HiGHS, which shares no code with drc.

    python benchmarks/plain_sizing.py FOLDER MINUTES

FOLDER holds `hospital.csv` and `hospital_rate.json`. It prints the life-cycle cost.
"""

import json
import sys
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

DISCOUNT, TAX = 1 / 1.083, 0.26
EFFICIENCY, LOWEST, INITIAL = 0.947924, 0.2, 0.5
PANELS, NEW_PANELS, MOST_KWH, MOST_KW = 1000, 700, 1000, 500


def worth(growth):
    return (1 - TAX) * sum(((1 + growth) * DISCOUNT) ** year for year in range(1, 26))


def after_tax(cost, credit=0.0, replacement=0.0):
    relief = DISCOUNT * (credit + TAX * (1 - credit / 2))
    return cost * (1 - relief) + replacement * (1 - TAX) * DISCOUNT**10


def periods(rate, kind, times):
    weekday, weekend = (
        np.array(rate[f"{kind}{days}schedule"])[times.month - 1, times.hour]
        for days in ("weekday", "weekend")
    )
    return np.where(times.day_of_week < 5, weekday, weekend)


def peaks(rate, times):
    """Each charge's price and steps."""
    period = periods(rate, "demand", times)
    for month, flat in enumerate(rate["flatdemandmonths"], 1):
        within = times.month == month
        yield rate["flatdemandstructure"][flat][0]["rate"], np.flatnonzero(within)
        for each in np.unique(period[within]):
            if price := rate["demandratestructure"][each][0]["rate"]:
                yield price, np.flatnonzero(within & (period == each))


def life_cycle_cost(folder, minutes):
    rate = json.loads((folder / "hospital_rate.json").read_text())
    hourly = pd.read_csv(folder / "hospital.csv", index_col="time", parse_dates=True)
    data = hourly.loc[hourly.index.repeat(60 // minutes)]
    n, step, charges = len(data), minutes / 60, list(peaks(rate, data.index))
    one, ones, zeros = sparse.eye_array(n, format="csr"), np.ones((n, 1)), np.zeros(n)
    first = np.eye(n, 1)
    metered = sparse.vstack([one[steps] for _, steps in charges])
    peak = sparse.block_diag([np.ones((len(steps), 1)) for _, steps in charges])
    change, into, out = one - sparse.eye_array(n, k=-1), step * EFFICIENCY, step / EFFICIENCY
    # The columns are: bought, solar, charge, discharge, stored, kWh, kW and the peaks.
    rows = [
        [one, one, -one, one, None, None, None, None],
        [None, None, -into * one, out * one, change, -INITIAL * first, None, None],
        [None, None, one, None, None, None, -ones, None],
        [None, None, None, one, None, None, -ones, None],
        [None, None, None, None, one, -ones, None, None],
        [None, None, None, None, -one, LOWEST * ones, None, None],
        [metered, None, None, None, None, None, None, -peak],
    ]
    matrix = sparse.block_array(rows, format="csc")
    limits, equal = np.zeros(matrix.shape[0] - 2 * n), np.append(data["load_kw"], zeros)
    energy = np.array([tiers[0]["rate"] for tiers in rate["energyratestructure"]])
    bought = worth(0.023) * step * energy[periods(rate, "energy", data.index)]
    sizes = after_tax(420, replacement=200), after_tax(840, replacement=410)
    demand = [worth(0.023) * price for price, _ in charges]

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.concatenate([bought, np.zeros(4 * n), sizes, demand])
    upper = np.full(matrix.shape[1], np.inf)
    upper[n : 2 * n], upper[5 * n : 5 * n + 2] = PANELS * data["output"], (MOST_KWH, MOST_KW)
    lp.col_lower_, lp.col_upper_ = np.zeros(len(upper)), upper
    lp.row_lower_, lp.row_upper_ = np.append(equal, limits - np.inf), np.append(equal, limits)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        sys.exit(f"HiGHS ended as {solver.getModelStatus()}.")
    panels = NEW_PANELS * after_tax(1600, credit=0.26) + PANELS * 16 * worth(0.025)
    fixed = worth(0.023) * 365 * rate["fixedchargefirstmeter"]
    return solver.getObjectiveValue() + panels + fixed


if __name__ == "__main__":
    print(life_cycle_cost(Path(sys.argv[1]), int(sys.argv[2])))
