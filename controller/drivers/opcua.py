"""OPC UA, through asyncua: one Read and one Write a scan, of bare values in each node's type."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from asyncua import Client, ua
from asyncua.ua.uaerrors import UaError

from controller.drivers.device import DeviceSettings
from controller.drivers.driver import LinkError
from plc_maps.address import NodeAddress
from plc_maps.point import OPCUA_TYPES, Point
from plc_maps.signals import HEARTBEAT, Values

CONNECT_DEADLINE_S = 5.0

_FAILURES = (OSError, UaError, asyncio.TimeoutError)


class OpcUaDriver:
    def __init__(self, settings: DeviceSettings, points: Sequence[Point]) -> None:
        self._settings = settings
        self._inputs = [point for point in points if not point.signal.is_output]
        self._outputs = [point for point in points if point.signal.is_output]
        self._client: Client | None = None
        self._nodes: dict[str, ua.NodeId] = {}
        self._read_request = ua.ReadParameters()

    async def read(self) -> Values:
        client = await self._connected()
        try:
            async with asyncio.timeout(self._settings.timeout):
                results = await client.uaclient.read(self._read_request)
        except _FAILURES as error:
            raise await self._dropped("the read failed", error) from None
        values: Values = {}
        for point, result in zip(self._inputs, results, strict=True):
            raw = result.Value.Value if result.Value else None
            good = result.StatusCode is None or result.StatusCode.is_good()
            values[point.name] = (
                point.from_raw(raw) if good and isinstance(raw, int | float) else None
            )
        return values

    async def write(self, outputs: Values) -> None:
        if not self._outputs:
            return
        client = await self._connected()
        # A batch is not atomic: what goes safe goes first, and the heartbeat vouches for the rest.
        points = sorted(
            self._outputs, key=lambda p: (p.name == HEARTBEAT, outputs[p.name] != p.signal.safe)
        )
        request = ua.WriteParameters([self._write_value(p, outputs[p.name] or 0) for p in points])
        try:
            async with asyncio.timeout(self._settings.timeout):
                results = await client.uaclient.write(request)
        except _FAILURES as error:
            raise await self._dropped("the write failed", error) from None
        for point, status in zip(points, results, strict=True):
            if not status.is_good():
                raise LinkError(f"the server refused the write of {point.place}: {status.name}")

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(*_FAILURES):
                async with asyncio.timeout(self._settings.timeout):
                    await client.disconnect()
            client.disconnect_socket()

    def _write_value(self, point: Point, value: float) -> ua.WriteValue:
        try:
            variant = ua.Variant(point.to_raw(value), ua.VariantType[OPCUA_TYPES[point.type]])
        except ValueError as error:
            raise LinkError(str(error)) from None
        return ua.WriteValue(
            self._nodes[point.name], ua.AttributeIds.Value, Value=ua.DataValue(variant)
        )

    async def _connected(self) -> Client:
        if self._client:
            return self._client
        client = self._client = Client(self._settings.url, timeout=CONNECT_DEADLINE_S)
        try:
            async with asyncio.timeout(CONNECT_DEADLINE_S):
                await client.connect()
                namespaces = await client.get_namespace_array()
            self._nodes = {p.name: _node_id(p, namespaces) for p in self._inputs + self._outputs}
        except (*_FAILURES, LinkError) as error:
            raise await self._dropped(f"cannot connect to {self._settings.url}", error) from None
        self._read_request = ua.ReadParameters(
            TimestampsToReturn=ua.TimestampsToReturn.Neither,
            NodesToRead=[
                ua.ReadValueId(self._nodes[point.name], ua.AttributeIds.Value)
                for point in self._inputs
            ],
        )
        return client

    async def _dropped(self, what: str, error: Exception) -> LinkError:
        await self.close()
        return LinkError(f"{what}: {str(error) or 'no reply in time'}")


def _node_id(point: Point, namespaces: list[str]) -> ua.NodeId:
    address = point.address
    assert isinstance(address, NodeAddress)
    index = address.namespace
    if isinstance(index, str):
        if index not in namespaces:
            raise LinkError(f"it has no namespace {index}, only {', '.join(namespaces)}")
        index = namespaces.index(index)
    return ua.NodeId.from_string(f"ns={index};{address.identifier}")
