"""Settles switches in the order of time, and tries each both ways.

The relaxation makes up later for what each choice costs now, so this finds far better modes than a
fixed pattern does. It takes two or three solves for each step, which only a warm start can afford.
"""

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import Engine
from dr_compiler.solver.methods.rounding import Rounding
from dr_compiler.solver.program import FIRST_STAGE, Indices, Program


def settle_stepwise(
    engine: Engine, program: Program, x: Array, deadline: Deadline, among: Flags | bool = True
) -> Array | None:
    """A solution of the engine's program from its relaxed optimum, unless that meets a dead end."""
    columns, rounding = program.columns, Rounding(program)
    # With the bid held, the scenarios can all choose in the same two solves.
    first = columns["scenario"] == FIRST_STAGE
    bid = np.flatnonzero(first & (len(np.unique(columns["scenario"][~first])) > 1))
    held = np.zeros(len(x), bool)
    try:
        engine.set_bounds(bid, x[bid], x[bid])
        while (broken := rounding(x)[1] & among).any():
            switches = _earliest(program, broken & ~held)
            chosen = _choose(engine, program, x, switches, deadline) if len(switches) else None
            if chosen is None:
                return None
            x, held[switches] = chosen, True
        engine.set_bounds(bid, columns["lower"][bid], columns["upper"][bid])
        if (rebid := engine.solve(deadline)) is not None and not rounding(rebid)[1].any():
            x = rebid
        return rounding(x)[0]
    finally:
        changed = np.flatnonzero(columns["integer"] | first)
        engine.set_bounds(changed, columns["lower"][changed], columns["upper"][changed])


def _earliest(program: Program, broken: Flags) -> Indices:
    """Those of each scenario's first step. The site's own go first, since assets follow them."""
    switches = np.flatnonzero(broken)
    own = program.columns[switches]
    turn, scenario = 2 * own["step"] + (own["asset"] > 0), own["scenario"] + 1
    first = np.full(scenario.max(initial=0) + 1, turn.max(initial=0))
    np.minimum.at(first, scenario, turn)
    return switches[turn == first[scenario]]


def _choose(
    engine: Engine, program: Program, x: Array, switches: Indices, deadline: Deadline
) -> Array | None:
    """Holds them at their nearer or their farther neighbours, whichever costs a scenario less."""
    scenario, nearer = program.columns["scenario"] + 1, x[switches].round()
    farther = np.where(nearer > x[switches], nearer - 1, nearer + 1)
    farther = farther.clip(program.columns["lower"][switches], program.columns["upper"][switches])
    costs, solution = [], None
    for values in (farther, nearer):
        engine.set_bounds(switches, values, values)
        if (solution := engine.solve(deadline)) is None:
            costs.append(np.full(len(switches), np.inf))
        else:
            by_scenario = np.bincount(scenario, program.cost * solution)
            costs.append(by_scenario[0] + by_scenario[scenario[switches]])
    if (gains := costs[0] < costs[1]).any():
        values = np.where(gains, farther, nearer)
        engine.set_bounds(switches, values, values)
        return engine.solve(deadline)
    return solution
