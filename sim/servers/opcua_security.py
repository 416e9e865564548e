"""What the simulated PLC demands of an OPC UA client, when it demands anything."""

import hmac
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.validator import CertificateValidator
from asyncua.server.user_managers import UserManager
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding


@dataclass(frozen=True)
class Security:
    application_uri: str
    certificate: x509.Certificate
    private_key: RSAPrivateKey = field(repr=False)
    trusted: Callable[[], Collection[bytes]]
    """Gives the trusted clients' certificates, as DER. It is called at each connection."""
    user: str | None = None
    password: str = field(default="", repr=False)


async def demand(server: Server, security: Security | None) -> None:
    server.iserver.allow_remote_admin = False
    if security is None:
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        return
    await server.set_application_uri(security.application_uri)
    server.iserver.certificate = security.certificate
    server.iserver.private_key = security.private_key
    server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
    server.set_identity_tokens(
        [ua.UserNameIdentityToken if security.user else ua.AnonymousIdentityToken]
    )
    door = _Door(security)
    server.set_certificate_validator(door.check_certificate)
    server.iserver.set_user_manager(door)


class _Door(UserManager):
    def __init__(self, security: Security) -> None:
        self._security = security

    async def check_certificate(
        self, certificate: x509.Certificate, application: ua.ApplicationDescription
    ) -> None:
        if certificate.public_bytes(Encoding.DER) not in self._security.trusted():
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        await CertificateValidator().validate(certificate, application)  # Checks dates and URI.

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        """The user, or None to refuse the session.

        `certificate` is the channel's. A channel without security, which discovery needs, has none.
        """
        security = self._security
        if certificate not in security.trusted() or username != security.user:
            return None
        if not hmac.compare_digest((password or "").encode(), security.password.encode()):
            return None
        return User(UserRole.User)
