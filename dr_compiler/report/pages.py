"""Fills templates, in which every value is escaped unless it is `Markdown`."""

import re
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from dr_compiler.phrases import counted
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.report import text
from dr_compiler.report.resources import TEMPLATES

_FILTERS = (
    *(text.amount, counted, text.money, text.number, text.percent, text.prose),
    *(text.points, text.remarks, text.capital),
)


class _Environment(SandboxedEnvironment):
    @staticmethod
    def concat(parts: Iterable[str]) -> text.Markdown:
        """What a block or a macro gives, as to `super()`, has been escaped already."""
        return text.Markdown("".join(parts))


class Pages:
    """Writes pages into a folder. Files in `templates` replace drc's of the same name."""

    def __init__(self, templates: Path | None = None, *, html: bool = False) -> None:
        self._own, self._html = templates, html
        shipped = jinja2.FileSystemLoader(TEMPLATES)
        loaders: list[jinja2.BaseLoader] = [jinja2.PrefixLoader({"drc": shipped}), shipped]
        if templates is not None:
            _check_folder(templates)
            loaders.insert(0, jinja2.FileSystemLoader(templates, encoding="utf-8-sig"))
        self._jinja = _Environment(
            loader=jinja2.ChoiceLoader(loaders),
            undefined=jinja2.StrictUndefined,
            finalize=text.escape,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._jinja.filters |= {function.__name__: function for function in _FILTERS}

    def in_markdown(self) -> "Pages":
        return Pages(self._own)

    def write(
        self, folder: Path, name: str, title: str, template: str = "", /, **values: Any
    ) -> None:
        """Writes `name`.md, and if wanted `name`.html with the folder's figures in it."""
        filled = self._fill(self._jinja, f"{template or name}.md.j2", title=title, **values)
        markdown = re.sub(r"\n{3,}", "\n\n", filled).strip() + "\n"
        (folder / f"{name}.md").write_text(markdown, encoding="utf-8")
        if self._html:
            from dr_compiler.report.html import to_html

            jinja = self._jinja.overlay(finalize=None, autoescape=True)
            page = self._fill(jinja, "page.html.j2", title=title, body=to_html(markdown, folder))
            (folder / f"{name}.html").write_text(page, encoding="utf-8")

    def _fill(self, jinja: jinja2.Environment, name: str, **values: Any) -> str:
        try:
            return jinja.get_template(name).render(values)
        except Exception as error:
            if self._own is None or (place := _place_of(error, self._own, name)) is None:
                raise
            raise InputError(Problem(place, f"this template fails: {error}.")) from error


def _place_of(error: Exception, own: Path, name: str) -> Place | None:
    """The last line of a user's template that ran, or else the template that was asked for."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).parent == own and frame.filename.endswith(".j2"):
            return Place(frame.filename, frame.lineno)
    return Place(str(own / name)) if (own / name).is_file() else None


def _check_folder(templates: Path) -> None:
    known = sorted(path.name for path in TEMPLATES.glob("*.j2"))
    if not any((templates / name).is_file() for name in known):
        cause = "this is no folder that holds a template of drc's."
        fix = did_you_mean("", known, "templates' names")
        raise InputError(Problem(Place(str(templates)), cause, fix))
