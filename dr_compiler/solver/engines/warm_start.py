"""Starts each of a run of like programs from the basis at which the one before ended."""

from typing import Any

import highspy
import numpy as np
from highspy import HighsBasisStatus

from dr_compiler.solver.program import STEP_BITS, Program

_STATUSES = np.array([HighsBasisStatus(n) for n in range(5)], dtype=object)
_LOWER, _BASIC, _UPPER = (
    int(each)
    for each in (HighsBasisStatus.kLower, HighsBasisStatus.kBasic, HighsBasisStatus.kUpper)
)
_DEVEX = 1


class WarmStart:
    """Columns and rows are matched by `key`. A step that is new takes after the last one known."""

    def __init__(self) -> None:
        self._known: list[tuple[np.ndarray, np.ndarray]] = []

    def offer(self, highs: highspy.Highs, program: Program) -> None:
        if not self._known:
            return
        basis = highspy.HighsBasis()
        basis.col_status = _recalled(*self._known[0], program.columns["key"], _LOWER)
        basis.row_status = _recalled(*self._known[1], program.rows["key"], _BASIC)
        # HiGHS then mends a basis that has too many or too few members.
        basis.alien = basis.valid = True
        highs.setBasis(basis)
        # Steepest-edge weights take longer to work out than the few pivots that follow.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def keep(self, highs: highspy.Highs, program: Program, x: np.ndarray) -> None:
        status, basic = highs.getBasicVariables()  # type: ignore[attr-defined]
        if status != highspy.HighsStatus.kOk:
            return
        self._known = []
        for bounds, values, members in (
            (program.columns, x, basic[basic >= 0]),
            (program.rows, program.matrix @ x, -1 - basic[basic < 0]),
        ):
            statuses = np.where(bounds["upper"] - values < values - bounds["lower"], _UPPER, _LOWER)
            statuses[members] = _BASIC
            order = (keys := bounds["key"].copy()).argsort(kind="stable")
            self._known.append((keys[order], statuses[order]))


def _recalled(known: np.ndarray, statuses: np.ndarray, keys: np.ndarray, default: int) -> Any:
    nearest = np.maximum(known.searchsorted(keys, "right") - 1, 0)
    alike = known[nearest] >> STEP_BITS == keys >> STEP_BITS
    return _STATUSES[np.where(alike, statuses[nearest], default)].tolist()
