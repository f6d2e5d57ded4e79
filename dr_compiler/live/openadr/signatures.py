"""Verifies the XML signatures of a server's messages.

openleadr's check allows the clocks only five seconds, and then reads the message whether or not
that part of it was signed.
"""

import base64
import datetime as dt

from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from signxml import SignatureConfiguration, XMLVerifier

from dr_compiler.live.openadr.message import Element, Failure

_MINUTES_VALID = 5
_VALID = dt.timedelta(minutes=_MINUTES_VALID)
_EXPECTED = SignatureConfiguration(location="./", expect_references=True)


class Verifier:
    """`signer` is the server's certificate, or the last hex digits of its SHA-256 hash."""

    def __init__(self, signer: x509.Certificate | str) -> None:
        self._signer = signer
        self._seen: set[tuple[dt.datetime, str]] = set()

    def signed_object(self, payload: Element) -> Element:
        """Only what the signature covers. Raises `Failure`."""
        if not payload.all("Signature"):
            raise Failure("its message has no signature")
        try:
            return self._verified(payload)
        except Failure:
            raise
        except Exception as error:  # The libraries raise many unrelated types.
            raise Failure(f"its signature is not valid ({str(error).strip(': ')})") from None

    def _verified(self, payload: Element) -> Element:
        results = XMLVerifier().verify(
            payload.xml, x509_cert=self._certificate(payload), expect_config=_EXPECTED
        )
        assert isinstance(results, list)
        covered = {
            Element(xml).name: Element(xml)
            for result in results
            if result.signed_xml is not None
            for xml in result.signed_xml.iter("{*}oadrSignedObject", "{*}ReplayProtect")
        }
        if len(covered) < 2:
            raise Failure("its signature does not cover both the message and its time")
        self._refuse_replay(covered["ReplayProtect"])
        return covered["oadrSignedObject"]

    def _certificate(self, payload: Element) -> x509.Certificate:
        if not isinstance(self._signer, str):
            return self._signer
        for each in payload.all("Signature/KeyInfo/X509Data/X509Certificate"):
            certificate = x509.load_der_x509_certificate(base64.b64decode(each.words))
            if certificate.fingerprint(SHA256()).hex().endswith(self._signer):
                return certificate
        raise Failure("its message carries no certificate with the fingerprint in the spec")

    def _refuse_replay(self, protection: Element) -> None:
        # A server signs by the true time, whatever clock the service runs on.
        now, signed = dt.datetime.now(dt.UTC), protection.time("timestamp")
        if signed is None or abs(now - signed) > _VALID:
            raise Failure(
                f"its message was signed over {_MINUTES_VALID} minutes from now, "
                "so it is old or a clock is wrong"
            )
        if (stamp := (signed, protection.text("nonce"))) in self._seen:
            raise Failure("its signed message has come before")
        self._seen = {stamp, *(each for each in self._seen if now - each[0] <= _VALID)}
