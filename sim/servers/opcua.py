"""An OPC UA server with the nodes of a map, as strict about writes as a PLC's own."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from asyncua import Server, ua
from asyncua.server.address_space import AttributeService

from plc_maps.address import NodeAddress
from plc_maps.point import OPCUA_TYPES, Point
from plc_maps.problems import BadInput
from sim.cell import Cell


class OpcUaServer:
    def __init__(self, cell: Cell, points: Sequence[Point], host: str, port: int) -> None:
        self.cell = cell
        """May be replaced while the server runs, which is much quicker than starting another."""
        self.host, self.port = host, port
        self._points = points

    @property
    def url(self) -> str:
        return f"opc.tcp://{self.host}:{self.port}"

    async def start(self) -> None:
        server = self._server = Server()
        await server.init()
        server.set_endpoint(self.url)
        server.set_server_name("shedctl simulated cell")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.disable_clock()
        nodes = {await self._add(point): point for point in self._points}
        server.iserver.attribute_service = _StrictAttributes(server.iserver.aspace, self, nodes)
        try:
            await server.start()
        except OSError as error:
            raise BadInput(
                f"cannot listen on {self.host}:{self.port}: {error.strerror}; try another port"
            ) from None
        assert server.bserver
        self.port = server.bserver.port

    async def stop(self) -> None:
        await self._server.stop()

    async def _add(self, point: Point) -> ua.NodeId:
        server, address = self._server, point.address
        assert isinstance(address, NodeAddress)
        if isinstance(address.namespace, str):
            index = await server.register_namespace(address.namespace)
        else:
            index = address.namespace
            for spare in range(len(await server.get_namespace_array()), index + 1):
                await server.register_namespace(f"urn:shedctl:namespace-{spare}")
        node_id = ua.NodeId.from_string(f"ns={index};{address.identifier}")
        node = await server.nodes.objects.add_variable(
            node_id, f"{index}:{point.name}", _variant(point, point.as_transmitted(0))
        )
        await node.set_writable(point.signal.is_output)
        server.iserver.aspace.set_attribute_value_callback(
            node_id, ua.AttributeIds.Value, partial(self._read, point)
        )
        return node_id

    def _read(self, point: Point, *_: object) -> ua.DataValue:
        cell, name = self.cell, point.name
        value = cell.commands[name] or 0 if point.signal.is_output else cell.inputs[name]
        if value is None:
            return ua.DataValue(
                StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure))
            )
        return ua.DataValue(_variant(point, point.as_transmitted(value)))

    def write(self, point: Point | None, request: ua.WriteValue) -> int:
        """Returns the status code."""
        data = request.Value
        if point is None:
            return ua.StatusCodes.BadNodeIdUnknown
        if not point.signal.is_output or request.AttributeId != ua.AttributeIds.Value:
            return ua.StatusCodes.BadNotWritable
        if data.SourceTimestamp or data.ServerTimestamp:
            return ua.StatusCodes.BadWriteNotSupported
        if not data.Value or data.Value.is_array or data.Value.VariantType != _type(point):
            return ua.StatusCodes.BadTypeMismatch
        self.cell.commands[point.name] = point.from_raw(data.Value.Value)
        return ua.StatusCodes.Good


class _StrictAttributes(AttributeService):
    def __init__(self, space: Any, server: OpcUaServer, nodes: dict[ua.NodeId, Point]) -> None:
        super().__init__(space)
        self._server, self._nodes = server, nodes

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user is not None and user.role.name == "Admin":  # The server's own housekeeping.
            return await super().write(params, user)
        return [
            ua.StatusCode(ua.UInt32(self._server.write(self._nodes.get(request.NodeId), request)))
            for request in params.NodesToWrite
        ]


def _type(point: Point) -> ua.VariantType:
    return ua.VariantType[OPCUA_TYPES[point.type]]


def _variant(point: Point, raw: float) -> ua.Variant:
    return ua.Variant(raw if point.type == "bool" else raw + 0, _type(point))
