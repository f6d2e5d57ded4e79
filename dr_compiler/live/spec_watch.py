"""Notices when a spec's files change."""

from pathlib import Path

from dr_compiler.control.forecast import refuse_foresight
from dr_compiler.live.history import stamps
from dr_compiler.problems import InputError
from dr_compiler.spec import Spec, load
from dr_compiler.spec.source import Overrides
from dr_compiler.studies.backtest.written_values import refuse_values_of_several_days


class SpecWatch:
    def __init__(self, path: Path, overrides: Overrides) -> None:
        self._path, self._overrides = path, overrides
        self._files = {path}
        self._seen: object = None

    def has_changed(self) -> bool:
        return self._stamps() != self._seen

    def load(self) -> Spec:
        """Raises `InputError` if it is not a spec that can run day after day."""
        self._seen, earlier = self._stamps(), set(self._files)
        try:
            spec = load(self._path, self._overrides)
            self._files = set(spec.files)
        except InputError as error:
            self._files |= {Path(problem.place.file) for problem in error.problems}
            raise
        finally:
            if self._files != earlier:
                self._seen = self._stamps()
        refuse_foresight(spec)
        refuse_values_of_several_days(spec)
        return spec

    def _stamps(self) -> object:
        """With their neighbours, which a glob may include."""
        beside = {other for file in self._files for other in file.parent.glob("*.y*ml")}
        return stamps(sorted(self._files | beside))
