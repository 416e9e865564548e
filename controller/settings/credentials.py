"""Certificates, keys and passwords for OPC UA: making them, and loading them from their files."""

import hashlib
import os
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from shedctl.controller.settings.device import DeviceSettings
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import read_bytes, read_text

T = TypeVar("T")

LIFETIME = timedelta(days=5 * 365)
_CLOCK_ERROR = timedelta(days=1)
"""How far a new certificate is backdated, since a PLC's clock is often on local time."""


@dataclass(frozen=True)
class Credentials:
    certificate: x509.Certificate
    private_key: rsa.RSAPrivateKey = field(repr=False)
    server_certificate: x509.Certificate
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    user_certificate: x509.Certificate | None = None
    user_private_key: rsa.RSAPrivateKey | None = field(default=None, repr=False)
    policy: str | None = None
    """The one security policy to use. None takes any sound one that the server offers."""


def load_credentials(settings: DeviceSettings, folder: Path, place: str) -> Credentials | None:
    """None where no security was asked for. No message repeats a secret."""
    if not settings.is_secure:
        return None
    problems: list[str] = []

    def load(key: str, read: Callable[[Path], T]) -> T | None:
        try:
            return read(folder / name) if (name := getattr(settings, key)) else None
        except BadInput as error:
            problems.append(f"{place}.{key}: {error}")
            return None

    certificate = load("certificate", read_certificate)
    key = load("private_key", read_private_key)
    server = load("server_certificate", read_certificate)
    password = load("password_file", lambda path: read_text(path).rstrip("\n"))
    if settings.password_env and not (password := os.environ.get(settings.password_env)):
        problems.append(f"{place}.password_env: that variable is not set; put the password in it")
    users = load("user_certificate", read_certificate), load("user_private_key", read_private_key)
    for whose, (public, private) in (("", (certificate, key)), ("user_", users)):
        if public and private and public.public_key() != private.public_key():
            problems.append(
                f"{place}.{whose}private_key: is not the key of `{whose}certificate`; use the pair"
            )
    if certificate and not application_uris(certificate):
        problems.append(f"{place}.certificate: has no application URI; see `shedctl certificate`")
    if problems or not (certificate and key and server):
        raise BadInput(*problems)
    return Credentials(certificate, key, server, settings.user, password, *users, settings.security)


def read_certificate(path: Path) -> x509.Certificate:
    content = read_bytes(path)
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(content)
    except (ValueError, x509.InvalidVersion):
        raise BadInput(f"{path}: is not a certificate; export it as DER or PEM") from None


def read_private_key(path: Path) -> rsa.RSAPrivateKey:
    content = read_bytes(path)
    try:
        if b"-----BEGIN" in content:
            key = serialization.load_pem_private_key(content, None)
        else:
            key = serialization.load_der_private_key(content, None)
        if isinstance(key, rsa.RSAPrivateKey):
            return key
    except (ValueError, TypeError, UnsupportedAlgorithm):
        pass
    raise BadInput(f"{path}: is not an RSA key without a passphrase; see `shedctl certificate`")


def application_uris(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except x509.ExtensionNotFound:
        return []
    return names.value.get_values_for_type(x509.UniformResourceIdentifier)


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def thumbprint(certificate_der: bytes) -> str:
    """SHA-1, because that is what PLCs show. It names a certificate, and decides nothing."""
    return hashlib.sha1(certificate_der, usedforsecurity=False).hexdigest().upper()


def out_of_date(certificate: x509.Certificate) -> str | None:
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid until {certificate.not_valid_before_utc:%Y-%m-%d %H:%M} UTC"
    return None


def make_certificate(
    certificate_path: Path, key_path: Path, name: str, made: datetime | None = None
) -> x509.Certificate:
    """Write a self-signed application certificate, and a key that only its owner can read."""
    if taken := [path for path in (certificate_path, key_path) if path.exists()]:
        raise BadInput(*(f"{path}: is there already; choose another folder" for path in taken))
    key = rsa.generate_private_key(65_537, 2048)
    certificate = _self_signed(key, name, made or datetime.now(UTC))
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    try:
        key_path.parent.mkdir(parents=True, exist_ok=True)
        with open(key_path, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(pem)
        certificate_path.write_bytes(der(certificate))
    except OSError as error:
        raise BadInput(
            f"{key_path.parent}: cannot be written: {error.strerror}; choose another"
        ) from None
    return certificate


def _self_signed(key: rsa.RSAPrivateKey, name: str, made: datetime) -> x509.Certificate:
    host, public = socket.gethostname().encode("ascii", "ignore").decode(), key.public_key()
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"{name}@{host}"[:64])])
    names = [x509.UniformResourceIdentifier(f"urn:{host}:{name}"), x509.DNSName(host)]
    # OPC 10000-6, 6.2.2, for a certificate that signs itself.
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    roles = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    return (
        x509.CertificateBuilder(subject, subject, public, x509.random_serial_number())
        .not_valid_before(made - _CLOCK_ERROR)
        .not_valid_after(made + LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
