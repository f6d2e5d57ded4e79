"""Any address whose answer drc's reader can read."""

import datetime as dt
import json
import re
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from yarl import URL

from dr_compiler.data.feeds.client import FeedError, HttpAnswer
from dr_compiler.data.feeds.feed import Feed, joined
from dr_compiler.data.feeds.series import unless_empty
from dr_compiler.data.records import Measurements
from dr_compiler.data.sources import Files
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec.sections.series import FileSeries
from dr_compiler.spec.sections.sources import PLACEHOLDER
from dr_compiler.spec.sections.tables import ColumnKeys

_PAGES = 200
_HEADER = re.compile(r"([\w-]+):\s*([ -~]+)", re.ASCII)
_NO_DATUM = 16
"""A secret of this length cannot be a part of the data by chance."""


class AnyUrl(Feed):
    @property
    def days_at_once(self) -> int | None:
        source = self.series.source
        if "day" in source.placeholders:
            return 1
        if "start" not in source.placeholders:
            return None
        return round(source.span / 24) if source.span else super().days_at_once

    def rows(self, start: int, end: int) -> Measurements | None:
        url, headers, pages = self._url(start, end), self._headers(), []
        # A file for each day is missing until that day is published.
        unpublished = [HTTPStatus.NOT_FOUND] if "day" in self.series.source.placeholders else []
        for _ in range(_PAGES):
            answer = self.client.get(url, headers, also=unpublished)
            pages.append(self._read(answer.body) if answer.status not in unpublished else None)
            if not (following := self._next_page(answer)):
                return joined(*pages)
            if (url := self.client.onward(answer.url, following)) == answer.url:
                raise FeedError("It names a page as its own next page.")
        raise FeedError(f"Its answer has more than {_PAGES} pages. Set a shorter `span`.")

    def _url(self, start: int, end: int) -> URL:
        def filled(found: re.Match[str]) -> str:
            name, form = found.groups()
            if name == "token":
                return quote(self.secret("token_file"), safe="")
            instant = end if name == "end" else start
            if form in ("unix", "unix_ms"):
                return str(instant * (1000 if form == "unix_ms" else 1))
            if name == "day":
                zone, usual = self.series.setting.zone, "%Y-%m-%d"
            else:
                zone, usual = dt.UTC, "%Y-%m-%dT%H:%MZ"
            return quote(f"{dt.datetime.fromtimestamp(instant, zone):{form or usual}}", safe="/:")

        return URL(PLACEHOLDER.sub(filled, str(self.series.source.url)))

    def _headers(self) -> dict[str, str]:
        if self.series.source.header_file is None:
            return {}
        headers = {}
        for line in filter(None, map(str.strip, self.secret("header_file").splitlines())):
            if not (found := _HEADER.fullmatch(line)):
                place = self.series.spec.place("series", self.series.name, "source", "header_file")
                fix = "Write one a line, as `Name: value`."
                raise InputError(Problem(place, "a line of that file is no HTTP header.", fix))
            headers[found[1]] = found[2]
            self.client.secrets.add(found[2])
        return headers

    def _next_page(self, answer: HttpAnswer) -> str | URL | None:
        if not (path := self.series.source.next_page) or answer.status == HTTPStatus.NOT_FOUND:
            return answer.next_page
        try:
            found = json.loads(answer.body)
            for key in path.split("."):
                found = (found or {}).get(key)
        except (ValueError, AttributeError, RecursionError):
            raise FeedError(f"Its answer is no whole JSON in which to find `{path}`.") from None
        return str(found) if found else None

    def _read(self, body: bytes) -> Measurements | None:
        if not body.strip():
            return None
        given = self.series.source.answer or self.series.keys
        fields = {key: getattr(given, key) for key in ColumnKeys.model_fields}
        keys = FileSeries.model_construct(file="", typical_year=False, **fields)
        with TemporaryDirectory(prefix="drc-feed-") as folder:
            path = Path(folder, "answer")
            # The reader's messages quote cells, and may cut one short.
            path.write_bytes(
                self.client.hidden(body.decode("latin-1"), _NO_DATUM).encode("latin-1")
            )
            try:
                record = unless_empty(keys, path, self.series.setting, Files())
            except InputError as error:
                problem = error.problems[0]
                text = re.sub(
                    r"\S*drc-feed-\S*answer", "the answer", f"{problem.cause} {problem.fix}"
                )
                raise FeedError(f"Its answer cannot be read: {text.strip()}") from None
        return record and replace(record, files=(), notices=())
