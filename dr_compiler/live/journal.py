"""What is stored of each dispatch: its commands, and the state that it began from."""

import json
from typing import Any

from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.state.carry import Carry, hand_over
from dr_compiler.live.store import Change, Store

Entry = dict[str, Any]


def entries(store: Store, start: int, end: int) -> dict[int, Entry]:
    """By time, in order."""
    return store.documents("orders", "WHERE time >= ? AND time < ? ORDER BY time", start, end)


def carry_into(store: Store, midnight: int) -> Carry | None:
    """The state that the last dispatch before it expected at the end of its day."""
    last = store.documents("orders", "WHERE time < ? ORDER BY time DESC LIMIT 1", midnight)
    return next((entry["midnight"] for entry in last.values()), None)


def storing(decision: Decision, answer: dict[str, Any], now: int) -> Change:
    """Of several in one minute, the last is kept."""
    outcome = decision.outcome
    own_costs = (cost for _, replay in outcome.replays for cost in replay.costs.values())
    entry = {
        "answer": {key: value for key, value in answer.items() if key != "outlook"},
        "state": decision.state.as_json(),
        "midnight": hand_over(outcome, None),
        "asset_cost": float(sum(cost[0, 0].sum() for cost in own_costs)),
    }
    return "REPLACE INTO orders VALUES (?, ?)", [(now - now % 60, json.dumps(entry))]
