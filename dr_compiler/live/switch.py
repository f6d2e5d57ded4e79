"""The operator's switch, which stands between dispatch and the equipment."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from dr_compiler.live.attention import log
from dr_compiler.live.links import OpenLinks
from dr_compiler.live.store import Store, remembering
from dr_compiler.phrases import listed

_NAME = "handed_back"


class ControlSwitch:
    """Any thread may set it, and waits for neither the loop, the disk nor a device.

    `links` gives those of the spec in force, and `wake` asks for a dispatch.
    """

    def __init__(
        self,
        store: Store,
        links: Callable[[], OpenLinks],
        wake: Callable[[], None],
        *,
        control: bool,
    ) -> None:
        self._store, self._links, self._wake = store, links, wake
        self.may_control = control
        self.is_handed_back: bool = store.recall(_NAME, False)
        # A thread each, so that a slow disk holds up no release.
        self._to_disk, self._to_equipment = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._saving: Future[None] | None = None
        self._was_refused = False

    def close(self) -> None:
        self._to_equipment.shutdown(cancel_futures=True)
        self._to_disk.shutdown()

    @property
    def mode(self) -> str:
        if self.is_handed_back:
            return "handed_back"
        return "control" if self.may_control else "watching"

    def set(self, *, handed_back: bool) -> list[Future[None]]:
        """It holds at once. Returns the work that is still under way."""
        self.is_handed_back = handed_back
        self._saving = self._to_disk.submit(self._save)
        self._wake()
        return [self._saving, *([self._to_equipment.submit(self._release)] if handed_back else [])]

    def pass_on(self, answer: Mapping[str, Any] | None) -> None:
        """Gives the equipment a dispatch's answer, or else releases it."""
        if answer and not self.is_handed_back:
            self._links().write(answer)
        # The switch may have been set meanwhile, and its release have come before that write.
        if not answer or self.is_handed_back:
            self._links().release()

    def unreleased(self) -> list[str]:
        """The points that a site which is handed back may still have under drc's command."""
        commands = self._links().commands() if self.is_handed_back and self.may_control else ()
        held = (each.subject for each in commands if each.value is not None or not each.written)
        return list(dict.fromkeys(held))

    def problems(self) -> list[str]:
        """What of its setting has not yet taken effect."""
        found, fault = [], self._store.fault
        if points := self.unreleased():
            found.append(
                f"The release of {listed(points)} is not yet confirmed, so drc's last command may "
                "still hold. drc keeps trying. If it cannot wait, use the equipment's own controls."
            )
        if fault is None:
            self._was_refused = False
        if self._was_refused or (self._saving and not self._saving.done()):
            why = fault or "The disk has not yet taken the switch's setting."
            found.append(f"{why} So a restart would undo the switch.")
        return found

    def _save(self) -> None:
        self._store.write_soon(remembering(_NAME, self.is_handed_back))
        self._was_refused = self._store.fault is not None
        log.info("The switch was set: the mode is now `%s`.", self.mode)

    def _release(self) -> None:
        if self.is_handed_back:
            self._links().release()
        if not self.is_handed_back:
            # Control was taken again meanwhile, and this may have undone its first commands.
            self._wake()
