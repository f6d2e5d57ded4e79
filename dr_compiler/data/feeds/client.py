"""The manners of every feed: time-outs, pauses, a cap on size, and secrets that stay secret."""

import asyncio
import datetime as dt
import re
import time
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import quote, quote_plus

import aiohttp
from yarl import URL

from dr_compiler.version import __version__

SECONDS_TO_ANSWER = 30.0
"""From connecting to the last byte, so that no slow drip holds a feed."""
ANSWER_BYTES = 20_000_000
"""Once it is unpacked."""
SECONDS_BETWEEN = 0.25
"""Open-Meteo allows 600 requests a minute, and ENTSO-E 400."""

_REDIRECTS = 5
_LONGEST_PAUSE = 10
_LONGEST_HOLD = 24 * 3600
_USUAL_HOLD = 60
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_IN_A_NUMBER = re.compile(rb"[\d.,-]")


class FeedError(Exception):
    """Why a feed gave nothing, in whole sentences."""

    def __init__(self, text: str, *, passing: bool = False, retry_after: float = 0) -> None:
        super().__init__(text)
        self.passing, self.retry_after = passing, retry_after


@dataclass(frozen=True)
class HttpAnswer:
    url: URL
    status: int
    body: bytes
    location: str | None
    next_page: URL | None
    retry_after: str | None
    is_framed: bool
    """If not, only the closing of the connection ended it, which a cut does too."""


@dataclass
class FeedClient:
    now: Callable[[], int]
    attempts: int = 1
    secrets: set[str] = field(default_factory=set)

    def get(
        self, url: URL, headers: Mapping[str, str] | None = None, also: Container[int] = ()
    ) -> HttpAnswer:
        """A success, or an answer with a status that is `also` expected. Raises `FeedError`."""
        pause = 1.0
        for _ in range(self.attempts - 1):
            try:
                return self._whole(url, headers or {}, also)
            except FeedError as error:
                if not error.passing or error.retry_after > _LONGEST_PAUSE:
                    raise
                time.sleep(max(error.retry_after, pause))
                pause *= 2
        return self._whole(url, headers or {}, also)

    def onward(self, origin: URL, address: str | URL) -> URL:
        """Where a redirect or a next page leads, if drc may go there."""
        try:
            url = origin.join(URL(address))
            is_same = (url.scheme, url.host, url.port) == (origin.scheme, origin.host, origin.port)
        except ValueError:
            raise FeedError("It refers to something that is no address.") from None
        if url.scheme not in ("https", origin.scheme):
            raise FeedError("It refers to an address that is less safe than its own.")
        if self.secrets and not is_same:
            fix = "If you trust that server, name it in `url`."
            raise FeedError(f"It refers to {url.host}, where drc takes no secret. {fix}")
        return url

    def hidden(self, text: str, shortest: int = 4) -> str:
        """A server may repeat what it was sent, and a library's error often names the address."""
        words = {word for secret in self.secrets for word in (secret, *secret.split())}
        forms = {form for x in words for form in (x, quote(x, safe=""), quote_plus(x), quote(x))}
        forms |= {URL.build(query={"": word}).raw_query_string[1:] for word in words}
        for form in sorted(forms, key=len, reverse=True):
            text = text.replace(form, "***") if len(form) >= shortest else text
        return text

    def quoted(self, text: str) -> str:
        """A publisher's own words, for a message."""
        line = " ".join(self.hidden(text).split())
        return "'" + "".join(filter(str.isprintable, line[:200])) + "'"

    def _whole(self, url: URL, headers: Mapping[str, str], also: Container[int]) -> HttpAnswer:
        """A table that is cut within a number still reads, so a second answer must end alike."""
        answer = self._followed(url, headers, also)
        is_cut = answer.status == HTTPStatus.PARTIAL_CONTENT
        if not answer.is_framed and _IN_A_NUMBER.fullmatch(answer.body[-1:]):
            last_line = answer.body.rpartition(b"\n")[2]
            is_cut |= not self._followed(url, headers, also).body.endswith(last_line)
        if is_cut:
            raise FeedError("Its answer broke off.", passing=True)
        return answer

    def _followed(self, url: URL, headers: Mapping[str, str], also: Container[int]) -> HttpAnswer:
        for _ in range(_REDIRECTS + 1):
            answer = _asked(url, headers)
            if answer.status // 100 == 2 or answer.status in also:
                return answer
            if answer.status // 100 != 3 or answer.location is None:
                raise self._refusal(answer)
            url = self.onward(url, answer.location)
        raise FeedError(f"It redirects more than {_REDIRECTS} times.")

    def _refusal(self, answer: HttpAnswer) -> FeedError:
        status, said = answer.status, answer.body[:10_000].decode(errors="replace").strip()
        text = f"It answers with status {status}"
        text += f": {self.quoted(said)}." if said and not said.startswith("<") else "."
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return FeedError(f"{text} Check the `token_file` or the `header_file`.")
        is_limited = status == HTTPStatus.TOO_MANY_REQUESTS
        wait = self._seconds(answer.retry_after or "") or _USUAL_HOLD * is_limited
        return FeedError(text, passing=is_limited or status >= 500, retry_after=wait)

    def _seconds(self, retry_after: str) -> float:
        """The header holds seconds, or a date."""
        seconds = 0.0
        with suppress(ValueError, OverflowError):
            if retry_after.isdecimal():
                seconds = max(int(retry_after), 1)
            else:
                date = parsedate_to_datetime(retry_after)
                seconds = date.replace(tzinfo=date.tzinfo or dt.UTC).timestamp() - self.now()
        return min(max(seconds, 0), _LONGEST_HOLD)


def _asked(url: URL, headers: Mapping[str, str]) -> HttpAnswer:
    if url.host not in _LOOPBACK:
        time.sleep(SECONDS_BETWEEN)
    try:
        return asyncio.run(_exchange(url, headers))
    except TimeoutError:
        cause = f"It gave no whole answer within {SECONDS_TO_ANSWER:g} s."
    except aiohttp.ClientSSLError:
        raise FeedError("Its certificate or its encryption cannot be trusted.") from None
    except aiohttp.ClientConnectorError:
        cause = f"There is no connection to {url.host}:{url.port}."
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # The error's own text may hold the query.
        cause = f"Its answer broke off or is damaged ({type(error).__name__})."
    raise FeedError(cause, passing=True)


async def _exchange(url: URL, headers: Mapping[str, str]) -> HttpAnswer:
    async with (
        aiohttp.ClientSession(
            headers={"User-Agent": f"drc/{__version__}"},
            timeout=aiohttp.ClientTimeout(total=SECONDS_TO_ANSWER),
            trust_env=url.host not in _LOOPBACK,
        ) as session,
        session.get(url, headers=headers, allow_redirects=False) as response,
    ):
        body = bytearray()
        async for chunk in response.content.iter_chunked(2**16):
            body += chunk
            if len(body) > ANSWER_BYTES:
                raise FeedError(f"Its answer is over {ANSWER_BYTES // 10**6} MB, drc's limit.")
        link = response.links.get("next")
        return HttpAnswer(
            url,
            response.status,
            bytes(body),
            response.headers.get("Location"),
            URL(link["url"]) if link else None,
            response.headers.get("Retry-After"),
            is_framed=response.content_length is not None
            or "Transfer-Encoding" in response.headers,
        )
