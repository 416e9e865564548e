"""Opening an OPC UA session: bounded, with the server verified, and each refusal explained."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from asyncua import Client, ua
from asyncua.client.ua_client import UaClient, UASocketProtocol
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from shedctl.controller.drivers.channel import connection_failure, failure_text, reset_socket
from shedctl.controller.drivers.driver import LinkError
from shedctl.controller.drivers.opcua_security import Rejected, choose_policy, secure
from shedctl.controller.settings.credentials import (
    Credentials,
)
from shedctl.controller.settings.device import CONNECT_TIMEOUT_S
from shedctl.plc_maps.wire.nodes import MAX_MESSAGE_BYTES

FAILURES = (OSError, UaError)

_SOCKET_DEADLINE_S = 5.0
"""The time allowed to connect. Even a PLC that is slow at cryptography accepts at once."""
_SESSION_MS = 60_000
"""The session time-out. A PLC has few sessions, and keeps an abandoned one for this long."""
_SESSION_GONE = ("BadSessionIdInvalid", "BadSessionClosed")
_UNTRUSTED = "the server does not trust our certificate; add `certificate` to its trusted clients"
_BAD_USER = "the server does not accept this user and password; check `user` and the password"
_BAD_USER_CERTIFICATE = (
    "the server does not accept `user_certificate`; add it to the server's users"
)
_REFUSALS = {
    "BadCertificateUntrusted": _UNTRUSTED,
    "BadSecurityChecksFailed": _UNTRUSTED,
    "BadCertificateTimeInvalid": "the server finds our certificate out of date; check its clock",
    "BadCertificateUriInvalid": "the server does not accept our certificate's application URI",
    "BadUserAccessDenied": _BAD_USER,
    "BadIdentityTokenInvalid": _BAD_USER,
    "BadIdentityTokenRejected": _BAD_USER,
    "BadTooManySessions": "the server has no session free; close another client",
}


@dataclass
class Ticket:
    """What is needed to resume a session on a new connection, so that no session is abandoned."""

    token: ua.NodeId | None = field(default=None, repr=False)
    nonce: Any = field(default=None, repr=False)
    identities: list[ua.UserTokenPolicy] = field(default_factory=list)
    policy: Any = None
    is_proved: bool = False
    """The last attempt with `policy` worked, so the server need not be asked what it offers."""
    is_honoured: bool = True
    """False once the server has refused to resume a session that it still had."""


class _BoundedProtocol(UASocketProtocol):
    """Limits the size of replies. asyncua trusts the server's limits and any claimed length."""

    _unasked_bytes = 0

    def _send_request(self, *arguments: Any, **options: Any) -> asyncio.Future[Any]:
        self._unasked_bytes = 0
        return super()._send_request(*arguments, **options)

    def data_received(self, data: bytes) -> None:
        self._unasked_bytes += len(data)
        if self._unasked_bytes <= MAX_MESSAGE_BYTES:
            super().data_received(data)
        else:
            self._fail_all_pending(UaError(f"its reply is over {MAX_MESSAGE_BYTES:,} bytes"))
            self.disconnect_socket()


@asynccontextmanager
async def deadline(seconds: float) -> AsyncIterator[None]:
    """`asyncio.timeout`, for asyncua. If a reply comes just as the time runs out, asyncua raises
    its own kind of cancellation, which `asyncio.timeout` would let through."""
    async with asyncio.timeout(seconds):
        try:
            yield
        except asyncio.CancelledError:
            raise asyncio.CancelledError from None


async def open_session(
    url: str,
    credentials: Credentials | None,
    deadline_s: float = CONNECT_TIMEOUT_S,
    ticket: Ticket | None = None,
) -> Client:
    """Raises `LinkError`. End the session with `close_session`.

    The session that `ticket` names is taken up again if the server still has it. The ticket then
    names the session that was opened, even if opening it got only half way.
    """
    client, ticket = _new_client(url, deadline_s), ticket or Ticket()
    has_answered = False
    try:
        async with deadline(deadline_s):
            if not (ticket.token and ticket.is_proved):
                endpoints = await _endpoints(url, deadline_s)
                has_answered, ticket.policy = bool(endpoints), choose_policy(endpoints, credentials)
            if credentials:
                secure(client, credentials, ticket.policy)
            await _open_channel(client)
            if not await _take_up(client, ticket):
                await _begin(client, ticket)
            client._start_renew_loop()
            ticket.is_proved = True
    except BaseException as error:
        await drop(client)
        if not isinstance(error, Exception):
            raise
        ticket.is_proved = False
        raise _explained(error, url, credentials, deadline_s, has_answered) from None
    return client


async def close_session(client: Client, timeout_s: float = 2.0) -> None:
    """Give the server its session back, if it answers in time."""
    try:
        with suppress(*FAILURES):
            async with deadline(timeout_s):
                await client.uaclient.close_session(True)
                await client.close_secure_channel()
                client.disconnect_socket()
    finally:
        await drop(client)


async def drop(client: Client) -> None:
    """End the connection and the client's task, waiting for nothing from the server."""
    if (protocol := client.uaclient.protocol) and protocol.transport:
        reset_socket(protocol.transport)
    client.disconnect_socket()
    if renewing := client._renew_channel_task:
        renewing.cancel()
        await asyncio.gather(renewing, return_exceptions=True)


def _new_client(url: str, timeout_s: float) -> Client:
    """Make a client. Do not call its `connect`, which starts a watchdog; the scan does that job."""
    client = Client(url, timeout=timeout_s)
    client.name = client.description = "shedctl"
    client.application_uri = client.product_uri = "urn:shedctl"
    client.session_timeout, client.max_messagesize = _SESSION_MS, MAX_MESSAGE_BYTES
    transport: UaClient = client.uaclient

    def make_protocol() -> UASocketProtocol:
        transport.protocol = _BoundedProtocol(timeout_s, transport.security_policy)
        transport.protocol.on_connection_lost = transport._on_transport_lost
        return transport.protocol

    transport._make_protocol = make_protocol  # type: ignore[method-assign]
    return client


async def _open_channel(client: Client) -> None:
    try:
        async with deadline(_SOCKET_DEADLINE_S):
            await client.connect_socket()
    except (OSError, UnicodeError) as error:
        url = client.server_url.geturl()
        raise LinkError(f"cannot connect to {url}: {connection_failure(error)}") from None
    await client.send_hello()
    await client.open_secure_channel()


async def _take_up(client: Client, ticket: Ticket) -> bool:
    """Try to resume the ticket's session on this connection, as OPC 10000-4, 6.7 allows."""
    if not ticket.token:
        return False
    client.uaclient.session.restore_authentication_token(ticket.token)
    client._server_nonce, client._policy_ids = ticket.nonce, ticket.identities
    try:
        await _activate(client, ticket)
    except UaStatusCodeError as refusal:
        ticket.is_honoured &= ua.StatusCode(refusal.code).name in _SESSION_GONE
        client.uaclient.session.reset_authentication_token()
        return False
    return True


async def _begin(client: Client, ticket: Ticket) -> None:
    await client.create_session()
    ticket.token = client.uaclient.session.authentication_token
    ticket.nonce, ticket.identities = client._server_nonce, client._policy_ids
    await _activate(client, ticket)


async def _activate(client: Client, ticket: Ticket) -> None:
    try:
        await client._activate_with_credentials()
    except UaStatusCodeError:
        ticket.token = None
        with suppress(UaError):
            await client.uaclient._send_request(ua.CloseSessionRequest())
        raise
    ticket.nonce = client._server_nonce


def _explained(
    error: Exception,
    url: str,
    credentials: Credentials | None,
    deadline_s: float,
    has_answered: bool,
) -> LinkError:
    if isinstance(error, UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        cause = _REFUSALS.get(name, "the server refused")
        if cause == _BAD_USER and credentials and credentials.user_certificate:
            cause = _BAD_USER_CERTIFICATE
        return Rejected(f"{url}: {cause} ({name})")
    if isinstance(error, Rejected):
        return Rejected(f"{url}: {error}")
    if isinstance(error, LinkError):
        return error
    if isinstance(error, TimeoutError):
        return LinkError(
            f"{url} took the connection, and gave no session within {deadline_s:g} s; if it is "
            "only slow, raise `connect_timeout`"
        )
    if isinstance(error, ConnectionError) and credentials and has_answered:
        return Rejected(
            f"{url} hung up in the secure handshake, giving no reason; most likely {_UNTRUSTED}"
        )
    if isinstance(error, ConnectionError):
        return LinkError(f"{url} took the connection and closed it; it may have none free")
    return LinkError(f"cannot open a session at {url}: {failure_text(error)}")


async def _endpoints(url: str, timeout_s: float) -> list[ua.EndpointDescription]:
    """What the server says it offers. This is not signed, so nothing is trusted on its word."""
    client = _new_client(url, timeout_s)
    try:
        await _open_channel(client)
        endpoints = await client.get_endpoints()
        await client.close_secure_channel()
        return endpoints
    except UaError:
        return []
    finally:
        client.disconnect_socket()
