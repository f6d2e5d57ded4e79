"""The bearer token, and what every request must pass before a route sees it."""

import json
import os
import re
import secrets
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec.loading import syntax
from dr_compiler.spec.loading.parser import parse_value
from dr_compiler.writing import cannot_write, replacing

TOKEN_FILE = "serve.token"
MOST_BYTES = 1_000_000
MOST_YAML_BYTES = 100_000
"""YAML is parsed a hundred times as slowly as JSON."""
OPEN_PATH = "/v1/health"
CHALLENGE = {"WWW-Authenticate": "Bearer"}

_SMALL_BYTES = 1000
_BODY = Place("body")
_HOW_TO_MAKE = "Put a long random word in it, or leave out --token-file, and drc makes a token."


class Json(JSONResponse):
    """In ASCII, so that an answer can quote any text that a request held."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, allow_nan=False).encode()


def refusal(status: int, errors: Iterable[tuple[str | None, str]], **headers: str) -> Response:
    """Each error is a field, if one is at fault, and a message."""
    listed = [{"field": field, "message": message} for field, message in errors]
    return Json({"errors": listed}, status, headers)


def fields_of(error: InputError) -> list[tuple[str | None, str]]:
    return [(each.place.file, f"{each.cause} {each.fix}".strip()) for each in error.problems]


def read_token(path: Path) -> str:
    place = Place(str(path))
    if not path.exists():
        raise InputError(Problem(place, "there is no such token file.", _HOW_TO_MAKE))
    token = syntax.read_text(path, Place("--token-file")).strip()
    if not re.fullmatch("[!-~]{1,4096}", token):
        cause = "a token is one word of ASCII characters." if token else "this token file is empty."
        raise InputError(Problem(place, cause, _HOW_TO_MAKE))
    return token


def own_token(path: Path) -> str:
    """It lasts from one start to the next. Only its owner can read the file."""
    try:
        if not (path.exists() and path.stat().st_size):
            with replacing(path) as draft:
                made = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
                with os.fdopen(made, "w") as file:
                    print(secrets.token_hex(24), file=file)
    except OSError as error:
        raise cannot_write(error, path, "Name a token with --token-file.") from None
    return read_token(path)


class Gate:
    """Checks the token, and hands on each body as JSON, whatever type it was sent as."""

    def __init__(self, app: ASGIApp, token: str, sign_in: Callable[[], Response]) -> None:
        self._app, self._token, self._sign_in = app, token.encode(), sign_in

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        matches = secrets.compare_digest(token.strip().encode(), self._token)
        request.state.trusted = trusted = matches and scheme.lower() == "bearer"
        app = self._app
        if not trusted and scope["path"] != OPEN_PATH:
            text = "Send the header `Authorization: Bearer TOKEN`, with the service's token."
            is_page = scope["path"] == "/"
            app = self._sign_in() if is_page else refusal(401, [(None, text)], **CHALLENGE)
        elif trusted and request.method in ("PUT", "POST"):
            try:
                receive = _replaying(await _parsed(await _body(request)))
            except ClientDisconnect:
                return
            except _TooLarge as error:
                app = refusal(413, [(_BODY.file, str(error))])
            except InputError as error:
                app = refusal(400, fields_of(error))
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
        await app(scope, receive, send)


class _TooLarge(Exception):
    def __init__(self, limit: int, what: str) -> None:
        super().__init__(f"{what} may have at most {limit:,} bytes. Send it in parts.")


async def _body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise _TooLarge(MOST_BYTES, "A body")
    return bytes(body)


async def _parsed(body: bytes) -> bytes:
    """A small one, such as the switch's, does not wait for a thread of the pool."""
    return _as_json(body) if len(body) <= _SMALL_BYTES else await run_in_threadpool(_as_json, body)


def _as_json(body: bytes) -> bytes:
    try:
        json.loads(body)
    except (ValueError, RecursionError) as error:
        cause = f"This is neither JSON nor YAML. As JSON: {error}."
    else:
        return body
    if len(body) > MOST_YAML_BYTES:
        raise _TooLarge(MOST_YAML_BYTES, f"{cause} YAML")
    problems: list[Problem] = []
    try:
        tree = parse_value(body.decode("utf-8-sig"), _BODY, problems)
    except UnicodeDecodeError:
        raise InputError(Problem(_BODY, "This is not text in UTF-8.")) from None
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(Problem(_BODY, cause, f"As YAML: {problems[0].cause}"))
    if tree.size > MOST_YAML_BYTES:
        raise _TooLarge(MOST_YAML_BYTES, "With its aliases written out, YAML")
    return json.dumps(tree.plain()).encode()


def _replaying(body: bytes) -> Receive:
    messages: list[Message] = [{"type": "http.request", "body": body}]

    async def receive() -> Message:
        return messages.pop() if messages else {"type": "http.disconnect"}

    return receive
