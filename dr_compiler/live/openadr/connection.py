"""Sends one request to the server, and checks its reply."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from typing import Any
from xml.sax.saxutils import escape

import aiohttp
from cryptography import x509
from lxml import etree
from openleadr.messaging import create_message, validate_xml_schema

from dr_compiler.live.openadr.message import Element, Failure
from dr_compiler.live.openadr.signatures import Verifier
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.openadr import Openadr

_KEYS = ("links", "openadr")
_SECONDS_TO_ANSWER = 20
_PROFILE_CIPHER = "AES128-SHA256"
"""The profile's own for RSA. It has no forward secrecy, so Python leaves it out, and it is last."""


class RequestRefused(Failure):
    """The server finds fault with the request, so the same one will fail again."""


class VtnConnection:
    """Make it in the event loop that uses it. Raises `InputError` for a file that is of no use."""

    def __init__(self, spec: Spec, openadr: Openadr) -> None:
        self._url, self._verifier = openadr.url.rstrip("/"), _verifier(spec, openadr)
        tls, cert, key = _tls(spec, openadr), None, None
        if openadr.messages == "signed":
            cert, key = (spec.file_at(*_KEYS, x).read_bytes() for x in ("certificate", "key"))
        self._write = partial(create_message, cert=cert, key=key)
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls),
            headers={"content-type": "application/xml"},
            timeout=aiohttp.ClientTimeout(_SECONDS_TO_ANSWER),
        )

    async def ask(self, service: str, kind: str, **fields: object) -> Element:
        """The fields are those of openleadr's template of that kind. Raises `Failure`."""
        if (reply := await self.tell(service, kind, **fields)) is None:
            raise Failure(f"it gives an empty answer to {kind}")
        return reply

    async def tell(self, service: str, kind: str, **fields: object) -> Element | None:
        """For a message that needs no reply."""
        # Signing and verifying are slow, and the equipment's polls share this event loop.
        request = await asyncio.to_thread(self._write, kind, **_escaped(fields))
        content = await self._post(service, request)
        return await asyncio.to_thread(self._read, content) if content.strip() else None

    async def close(self) -> None:
        await self._session.close()

    async def _post(self, service: str, request: str) -> bytes:
        try:
            async with self._session.post(f"{self._url}/{service}", data=request) as reply:
                if reply.status != HTTPStatus.OK:
                    raise _failure(reply.status, await reply.text(errors="replace"), "HTTP ")
                return await reply.read()
        except TimeoutError:
            raise Failure(f"it gives no answer within {_SECONDS_TO_ANSWER} s") from None
        except aiohttp.ClientError as error:
            raise Failure(str(error)) from None

    def _read(self, content: bytes) -> Element:
        try:
            payload = Element(validate_xml_schema(content))
        except etree.XMLSyntaxError as error:
            raise Failure(f"its answer is not OpenADR 2.0b ({error.msg})") from None
        if self._verifier:
            replies = self._verifier.signed_object(payload).all("*")
        else:
            replies = payload.all("oadrSignedObject/*")
        if not replies:
            raise Failure("its answer holds no message")
        reply = replies[0]
        if (code := int(reply.text("eiResponse/responseCode") or 200)) // 100 != 2:
            raise _failure(code, reply.text("eiResponse/responseDescription"))
        return reply


def _failure(code: int, description: str, layer: str = "") -> Failure:
    kind = RequestRefused if code // 100 == 4 else Failure
    return kind(f"it answers {layer}{code}, {description.strip() or 'and gives no reason'}")


def _escaped(value: Any) -> Any:
    """openleadr's templates escape nothing, and drop the ends of lines."""
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_escaped(each) for each in value]
    return escape(value, {"\n": "&#10;", "\r": "&#13;"}) if isinstance(value, str) else value


def _tls(spec: Spec, openadr: Openadr) -> ssl.SSLContext:
    path = partial(spec.file_at, *_KEYS)
    with _blaming(spec, "authority", "Give certificates in PEM."):
        authority = path("authority") if openadr.authority else None
        context = ssl.create_default_context(cafile=authority)
    if openadr.certificate:
        fix = "Give files in PEM, and the certificate's own key with no passphrase."
        with _blaming(spec, "certificate", fix):
            context.load_cert_chain(path("certificate"), path("key"), password="")
    usual = (cipher["name"] for cipher in context.get_ciphers())
    context.set_ciphers(":".join([*usual, _PROFILE_CIPHER]))
    return context


def _verifier(spec: Spec, openadr: Openadr) -> Verifier | None:
    if openadr.vtn_certificate is None:
        return Verifier(openadr.vtn_fingerprint) if openadr.vtn_fingerprint else None
    with _blaming(spec, "vtn_certificate", "Give the path of the server's certificate, in PEM."):
        content = spec.file_at(*_KEYS, "vtn_certificate").read_bytes()
        return Verifier(x509.load_pem_x509_certificate(content))


@contextmanager
def _blaming(spec: Spec, key: str, fix: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        why = error.strerror if isinstance(error, OSError) else "it holds no certificate"
        cause = f"`{key}` cannot be used: {why}."
        raise InputError(Problem(spec.place(*_KEYS, key), cause, fix)) from None
