"""What set points do: the replay, the bill and the audit. It shares no code with the model."""

from dr_compiler.physics.audit import failures
from dr_compiler.physics.outcome import Outcome, replay_plan

__all__ = ["Outcome", "failures", "replay_plan"]
