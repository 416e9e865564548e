"""Reads and writes on one OPC UA session, which is kept through late replies and lost sockets."""

import time
from collections.abc import Awaitable, Sequence
from contextlib import suppress
from typing import TypeVar

from asyncua import Client, ua
from asyncua.client.ua_client import UaClient
from asyncua.ua.uaerrors import BadTooManyOperations, UaStatusCodeError

from shedctl.controller.drivers.channel import failure_text
from shedctl.controller.drivers.driver import LinkError
from shedctl.controller.drivers.opcua_security import Rejected
from shedctl.controller.drivers.opcua_session import (
    Ticket,
    close_session,
    deadline,
    drop,
    open_session,
)
from shedctl.controller.settings.credentials import Credentials
from shedctl.controller.settings.device import CONNECT_TIMEOUT_S, DeviceSettings

T = TypeVar("T")

RETRY_AFTER_REJECTION_S = 2.0

_MOST_LATE_IN_A_ROW = 3
_NO_LIMIT = 10_000
_LIMITS = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
}
_BUSY = ("BadTimeout", "BadServerTooBusy", "BadTcpServerTooBusy", "BadResourceUnavailable")


class _TooMany(Exception):
    pass


class OpcUaLink:
    def __init__(self, settings: DeviceSettings, credentials: Credentials | None) -> None:
        self.url, self._settings, self._credentials = settings.endpoint.url, settings, credentials
        self.most = dict.fromkeys(_LIMITS, _NO_LIMIT)
        """How many nodes one read or one write may hold."""
        self._client: Client | None = None
        self._ticket = Ticket()
        self._rejection = "", 0.0
        self._opening_took_s = 0.0
        self._late_in_a_row = 0

    @property
    def is_open(self) -> bool:
        return self._client is not None

    async def open(self) -> None:
        why, until_s = self._rejection
        if (began_s := time.monotonic()) < until_s:
            raise Rejected(why)
        deadline_s = self._settings.connect_timeout or CONNECT_TIMEOUT_S
        try:
            self._client = await open_session(self.url, self._credentials, deadline_s, self._ticket)
        except Rejected as rejection:
            self.rest_after(rejection)
            raise
        self._opening_took_s, self._late_in_a_row = time.monotonic() - began_s, 0

    async def learn_limits(self) -> None:
        for verb, identifier in _LIMITS.items():
            node = ua.NodeId(ua.Int32(identifier))
            [stated] = await self.read([ua.ReadValueId(node, ua.AttributeIds.Value)])
            most = stated.Value.Value if stated.Value else None
            if isinstance(most, int) and most > 0:
                self.most[verb] = most

    def rest_after(self, rejection: Rejected) -> None:
        self._rejection = str(rejection), time.monotonic() + RETRY_AFTER_REJECTION_S

    async def read(self, nodes: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        results: list[ua.DataValue] = []
        while part := list(nodes[len(results) : len(results) + self.most["read"]]):
            request = ua.ReadParameters(
                TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=part
            )
            with suppress(_TooMany):
                results += await self._ask("read", self._session().read(request), len(part))
        return results

    async def write_some(self, values: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
        """Write as many of `values` as fit in one request. Returns the status of each one sent."""
        part = list(values[: self.most["write"]])
        try:
            exchange = self._session().write(ua.WriteParameters(part))
            return await self._ask("write", exchange, len(part))
        except _TooMany:
            return []

    async def close(self) -> None:
        timeout_s = self._settings.timeout
        if not self._client and self._ticket.token:  # A PLC has few sessions: give this one back.
            with suppress(LinkError):
                deadline_s = timeout_s + 2 * self._opening_took_s
                self._client = await open_session(
                    self.url, self._credentials, deadline_s, self._ticket
                )
        client, self._client, self._ticket = self._client, None, Ticket()
        if client:
            await close_session(client, timeout_s)

    def _session(self) -> UaClient:
        assert self._client
        return self._client.uaclient

    async def _ask(self, verb: str, exchange: Awaitable[list[T]], count: int) -> list[T]:
        is_sound = False
        try:
            async with deadline(self._settings.timeout):
                results = await exchange
            if len(results or ()) == count:
                self._late_in_a_row = 0
                return results
            why = f"it got {len(results or ())} results, not {count}"
        except TimeoutError:
            why, is_sound = (
                f"no reply within {self._settings.timeout:g} s",
                self._bears_with_delay(),
            )
        except ConnectionError:
            why = "the server closed the connection"
        except UaStatusCodeError as error:
            if isinstance(error, BadTooManyOperations) and count > 1:
                self.most[verb] = count // 2  # It has a limit that it does not state.
                raise _TooMany from None
            name = ua.StatusCode(error.code).name
            why, is_sound = f"the server says {name}", name in _BUSY
        except Exception as error:
            why = failure_text(error)
        if self._client and not is_sound:
            client, self._client = self._client, None
            if self._ticket.is_honoured:
                await drop(client)
            else:
                self._ticket.token = None
                await close_session(client, self._settings.timeout)
        raise LinkError(f"the {verb} at {self.url} failed: {why}")

    def _bears_with_delay(self) -> bool:
        """Count a late reply, and return whether to keep the connection.

        A new connection gets past a stuck request, but only helps if it opens before the values
        turn stale. A late reply does no harm on the old one, because each request is numbered.
        """
        self._late_in_a_row += 1
        spare_s = self._settings.stale_after - self._settings.timeout
        would_help = self._ticket.is_honoured and self._opening_took_s < spare_s / 3
        return not would_help and self._late_in_a_row < _MOST_LATE_IN_A_ROW
