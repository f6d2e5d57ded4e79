"""TLS, and the server's signatures."""

import datetime as dt
import re
import ssl
from pathlib import Path

import pytest
from openleadr import messaging, utils
from signxml import XMLSigner, methods

from benchmarks.live_week.utility import Utility, signal
from dr_compiler.problems import InputError
from tests.live.openadr.scripted import Server, Ven, event, tag
from tests.live.openadr.sites import START, identity, site

RESPONSE = {"response_code": 200, "response_description": "Fine"}


@pytest.fixture(scope="module")
def vtn(tmp_path_factory):
    return identity(tmp_path_factory.mktemp("vtn"), "vtn")


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    return identity(tmp_path_factory.mktemp("stranger"), "stranger")


def fingerprint(files):
    return utils.certificate_fingerprint(Path(files[0]).read_bytes())


def signed(files, kind="oadrDistributeEvent"):
    """One that lists no event, and so would cancel all."""
    cert, key = (Path(each).read_bytes() for each in files)
    return messaging.create_message(kind, cert, key, response=RESPONSE, events=[])


@pytest.fixture(params=["vtn_fingerprint", "vtn_certificate"])
def trust(request, vtn):
    return {request.param: fingerprint(vtn) if "finger" in request.param else vtn[0]}


@pytest.fixture
def told(ven, server, trust):
    """Gives the problems of a site with an event that verifies signatures, after a message."""
    server.events = [event()]
    ven.start()

    def tell(message):
        server.replies["oadrQueryRegistration"] = lambda: message
        ven.start(**trust)
        assert ven.events
        return ven.problems

    return tell


@pytest.mark.parametrize("cipher", ["AES128-SHA256", "ECDHE-RSA-AES256-GCM-SHA384"])
def test_the_profiles_cipher_is_offered_beside_todays(closing, clock, vtn, cipher):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*vtn)
    tls.maximum_version = ssl.TLSVersion.TLSv1_2
    tls.set_ciphers(cipher)
    server = closing(Server(tls))
    ven = closing(Ven(server, clock)).start(authority=vtn[0])
    assert (ven.problems, server.registrations) == ("", 1)


def test_openleadrs_signatures_are_verified(closing, clock, vtn, trust, log):
    utility = closing(Utility(cert=vtn[0], key=vtn[1], show_fingerprint=False))
    utility.announce("a", [signal("LOAD_DISPATCH", "setpoint", START, 2, 50)])
    ven = closing(Ven(utility, clock))
    assert (ven.start(**trust).problems, utility.choices) == ("", {"a": "optIn"})
    assert "does not verify" not in log.text


def test_the_log_says_when_signatures_are_not_verified(ven, log):
    assert ven.start().problems == ""
    assert "does not verify" in log.text and "`vtn_fingerprint`" in log.text


def test_a_message_with_no_signature_is_refused(told):
    assert "has no signature" in told(messaging.create_message("oadrResponse", response=RESPONSE))


def test_another_signer_is_refused(told, stranger):
    assert re.search(
        "no certificate with the fingerprint|signature is not valid", told(signed(stranger))
    )


def test_a_changed_message_is_refused(told, vtn):
    assert "signature is not valid" in told(signed(vtn).replace("Fine", "Good"))


def test_only_what_was_signed_is_read(told, vtn, server, monkeypatch):
    """The signed part is moved into the signature, and another stands in its place."""
    movable = XMLSigner(methods.detached, c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#")
    monkeypatch.setattr(messaging, "XMLSigner", lambda **_: movable)
    message = signed(vtn, "oadrResponse")
    part = re.search("<oadr:oadrSignedObject.*</oadr:oadrSignedObject>", message)[0]
    other = part.replace(' oadr:Id="oadrSignedObject"', "").replace("200", "499")
    moved = message.replace(part, other).replace(
        "</ds:Signature>", tag("ds:Object", part) + "</ds:Signature>"
    )
    server.heard.clear()
    assert "answers 499" not in told(moved) and server.said("oadrCreatePartyRegistration")


def test_a_signature_must_cover_its_time(told, vtn, monkeypatch):
    monkeypatch.setattr(messaging, "_create_replay_protect", lambda: None)
    assert "does not cover" in told(signed(vtn))


def test_a_message_counts_once(ven, told, vtn):
    told(signed(vtn))
    ven.poll()
    assert "has come before" in ven.problems


@pytest.mark.parametrize("minutes", [-6, 6])
def test_a_signature_from_another_time_is_refused(told, vtn, monkeypatch, minutes):
    time = dt.datetime.now(dt.UTC) + dt.timedelta(minutes=minutes)
    monkeypatch.setattr(utils, "datetimeformat", lambda _: time.isoformat())
    assert "clock" in told(signed(vtn))


def test_a_certificate_that_cannot_be_used_is_named(server, opened, vtn):
    for path, words in ((vtn[1], "`vtn_certificate` cannot be"), (f"{vtn[0]}.gone", "is no file")):
        with pytest.raises(InputError, match=words):
            opened(site(server, vtn_certificate=path))
