"""Choosing an OPC UA security policy, and holding the server to the trusted certificate."""

from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from shedctl.controller.drivers.driver import LinkError
from shedctl.controller.settings.credentials import (
    Credentials,
    application_uris,
    der,
    out_of_date,
    thumbprint,
)

_SIGN_AND_ENCRYPT = ua.MessageSecurityMode.SignAndEncrypt
_POLICIES: dict[str, Any] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
}


class Rejected(LinkError):
    """The client or the server refused the other. Retrying at once would only load the PLC."""


def choose_policy(endpoints: list[ua.EndpointDescription], credentials: Credentials | None) -> Any:
    if not credentials:
        no_security = security_policies.SecurityPolicyNone.URI
        if endpoints and all(e.SecurityPolicyUri != no_security for e in endpoints):
            raise Rejected('the server demands security; remove security = "none"')
        return None
    _check_dates(credentials)
    names = [credentials.policy] if credentials.policy else list(_POLICIES)
    encrypted = [e for e in endpoints if e.SecurityMode == _SIGN_AND_ENCRYPT]
    for policy in (_POLICIES[name] for name in names):
        offered = [e for e in encrypted if e.SecurityPolicyUri == policy.URI]
        for endpoint in offered:
            _check_endpoint(endpoint, credentials)
        if offered or not endpoints:
            return policy
    others = sorted({str(e.SecurityPolicyUri).rpartition("#")[2] for e in encrypted})
    raise Rejected(
        f"the server does not offer {' or '.join(names)} with encryption"
        + (f", only {', '.join(others)}" if others else "")
        + "; switch one on, or correct `security`"
    )


def _check_dates(credentials: Credentials) -> None:
    if why := out_of_date(credentials.certificate):
        raise Rejected(f"our certificate {why}; make another with `shedctl certificate`")
    if credentials.user_certificate and (why := out_of_date(credentials.user_certificate)):
        raise Rejected(f"`user_certificate` {why}; get another")
    if why := out_of_date(credentials.server_certificate):
        raise Rejected(f"the server's certificate {why}; renew it, and `server_certificate` too")


def _check_endpoint(endpoint: ua.EndpointDescription, credentials: Credentials) -> None:
    shown = endpoint.ServerCertificate or b""
    if not shown.startswith(der(credentials.server_certificate)):  # It may send its chain.
        raise Rejected(
            f"the server's certificate ({thumbprint(shown)}) is not the trusted one in "
            "`server_certificate`; if it was renewed, export it from the server again"
        )
    if endpoint.Server.ApplicationUri not in application_uris(credentials.server_certificate):
        raise Rejected(
            f"the server calls itself {endpoint.Server.ApplicationUri}, and its certificate "
            "is for another application URI; have the server make a new one"
        )
    identities = {token.TokenType for token in endpoint.UserIdentityTokens or ()}
    if identities == {ua.UserTokenType.Certificate} and not credentials.user_certificate:
        raise Rejected(
            "the server knows its users only by certificate; give `user_certificate` and "
            "`user_private_key`"
        )


def secure(client: Client, credentials: Credentials, policy: Any) -> None:
    """Set up encryption, so that only the holder of the trusted certificate's key can answer."""
    client.application_uri = application_uris(credentials.certificate)[0]
    client.security_policy = policy(
        credentials.server_certificate,
        credentials.certificate,
        credentials.private_key,
        _SIGN_AND_ENCRYPT,
    )
    client.uaclient.set_security(client.security_policy)
    client.user_certificate = credentials.user_certificate
    client.user_private_key = credentials.user_private_key
    if credentials.user:
        client.set_user(credentials.user)
        client.set_password(credentials.password or "")
