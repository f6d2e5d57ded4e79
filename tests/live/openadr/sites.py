"""A site with a link to its utility, and certificates for both."""

import datetime as dt
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from benchmarks.live_week.utility import VEN_NAME
from tests.campuses import content, spec_from

START = dt.datetime.fromisoformat("2053-07-14T15:00:00-05:00")


def site(utility, **keys):
    levels = {"1": {"surcharge": "50 ct/kWh"}, "2": {"limit": "60 kW", "price": "1 USD/kWh"}}
    openadr = {"url": utility.url, "ven_name": VEN_NAME, "levels": levels, "margin": "2 kW"}
    return spec_from(content(links={"openadr": openadr | keys}))


def effects(events):
    """By event, with the hours after the start."""
    zero = START.timestamp()
    return {
        event.id: [
            ((x.start - zero) / 3600, (x.end - zero) / 3600, x.effect, x.value) for x in event.spans
        ]
        for event in events
    }


def identity(folder, name):
    """A certificate for loopback that vouches for itself, and its key."""
    key, now = rsa.generate_private_key(65537, 2048), dt.datetime.now(dt.UTC)
    subject, day = x509.Name.from_rfc4514_string(f"CN={name}"), dt.timedelta(1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    made = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    pem, files = serialization.Encoding.PEM, (folder / f"{name}.crt", folder / f"{name}.key")
    files[0].write_bytes(
        made.add_extension(host, False).sign(key, hashes.SHA256()).public_bytes(pem)
    )
    form = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    files[1].write_bytes(key.private_bytes(pem, *form))
    return tuple(map(str, files))
