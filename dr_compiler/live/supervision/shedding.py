"""Stops pre-cooling and pre-heating while the batteries cannot hold the import's ceiling.

A plan may count on a battery that has been relinquished, or on a lower load than there is.
"""

from collections.abc import Mapping

from dr_compiler.live.supervision.commands import AssetCommands, Commands

_POLLS, _OVER = 2, 0.02
"""It begins after so many polls at which the import passes the ceiling by that share."""
_RESTORE_SHARE, _RESTORE_POLLS = 0.8, 8
"""It ends when there has been headroom for that share of what the thermostats' plants were to draw,
for so many polls. Else a load that cycles would make them cycle too."""


class Shedding:
    def __init__(self) -> None:
        self._polls, self._clear, self._is_on = 0, 0, False

    def assess(self, headroom: float | None, commands: Commands | None) -> None:
        """`headroom` is what could still be drawn if the batteries gave all that they can."""
        if headroom is None or commands is None:
            self._polls, self._is_on = 0, False
            return
        self._polls = (self._polls + 1) * (headroom < -_OVER * commands.step.ceiling)
        planned = sum(x.asked.get("power", 0) for x in commands.assets.values() if x.band)
        self._clear = (self._clear + 1) * (headroom >= _RESTORE_SHARE * planned)
        self._is_on = self._polls >= _POLLS or (self._is_on and self._clear < _RESTORE_POLLS)

    def applied(self, own: AssetCommands) -> Mapping[str, float]:
        """Comfort is for a plan to spend, so a thermostat goes only to the edge of its band."""
        if not self._is_on:
            return own.asked
        eased = {"heating": min, "cooling": max}
        edges = {x: eased[x](own.asked[x], edge) for x, edge in own.band.items() if x in own.asked}
        return {**own.asked, **edges}
