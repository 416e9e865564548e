"""An OPC UA server with the nodes of a map, as strict about writes as a PLC's own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.server.address_space import AttributeService

from shedctl.plc_maps.wire.address import Address, NodeAddress
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket
from shedctl.plc_maps.wire.nodes import MAX_MESSAGE_BYTES, VARIANT_TYPES, node_id
from shedctl.plc_maps.wire.point import Point
from shedctl.sim.cell.cell import Cell
from shedctl.sim.servers.opcua_security import Security, demand

_LONGEST_SESSION_MS = 30_000
"""A PLC grants a short session, whatever was asked."""
_FAILED = ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure)))
_GOOD = ua.StatusCode()


class OpcUaServer:
    def __init__(
        self,
        cell: Cell,
        points: Sequence[Point],
        endpoint: Endpoint,
        security: Security | None = None,
    ) -> None:
        self.cell, self.endpoint = cell, endpoint
        self.is_reachable: Callable[[], bool] = lambda: True
        self._points, self._security = points, security
        self._readable: dict[ua.NodeId, Point] = {}
        self._writable: dict[tuple[ua.NodeId, str], Point] = {}
        """The output points, by node and by index in the node if it is an array."""
        self._arrays: dict[ua.NodeId, dict[int, Point]] = {}
        self._last_read: dict[str, tuple[float, ua.DataValue]] = {}

    @property
    def url(self) -> str:
        return self.endpoint.url

    async def start(self) -> None:
        server = self.ua_server = Server()
        await server.init()
        server.set_endpoint(self.url)
        server.set_server_name("shedctl simulated cell")
        server.disable_clock()
        server.limits.max_message_size = MAX_MESSAGE_BYTES
        server.iserver.max_session_timeout_ms = _LONGEST_SESSION_MS
        await demand(server, self._security)
        for point in self._points:
            await self._add(point, point.address, point.name, point.signal.is_output)
            if point.readback and point.readback != point.address:
                await self._add(point, point.readback, f"{point.name}_readback", False)
        server.iserver.attribute_service = _Attributes(server.iserver.aspace, self)
        await server.start()
        assert server.bserver
        assert isinstance(self.endpoint.wire, Socket)
        wire = Socket(self.endpoint.wire.host, server.bserver.port)
        self.endpoint = replace(self.endpoint, wire=wire)
        for description in server.iserver.endpoints:  # They were written before the port was known.
            description.EndpointUrl = ua.String(self.url)

    async def stop(self) -> None:
        await self.ua_server.stop()

    async def _add(self, point: Point, address: Address, name: str, writable: bool) -> None:
        server = self.ua_server
        assert isinstance(address, NodeAddress)
        if isinstance(address.namespace, str):
            index = await server.register_namespace(address.namespace)
        else:
            index = address.namespace
            known = await server.get_namespace_array()
            spare = [f"urn:shedctl:namespace-{n}" for n in range(len(known), index + 1)]
            await server.nodes.namespace_array.write_value(known + spare)
        element = None if address.may_be_a_node else address.element
        identity = node_id(element[0] if element else address, index)
        if writable:
            self._writable[identity, str(element[1]) if element else ""] = point
        if element:
            self._arrays.setdefault(identity, {})[element[1]] = point
        else:
            self._readable[identity] = point
        value = partial(self._array, identity) if element else partial(self._value, point)
        if identity not in server.iserver.aspace:
            first = _variant(point, point.as_transmitted(0))
            await server.nodes.objects.add_variable(
                identity,
                f"{index}:{name}",
                [first.Value] if element else first.Value,
                first.VariantType,
            )
            server.iserver.aspace.set_attribute_value_callback(
                identity, ua.AttributeIds.Value, value
            )
        if writable:
            await server.get_node(identity).set_writable()

    def read(self, request: ua.ReadValueId) -> ua.DataValue | None:
        """The value of a signal, or None if the request is for anything else."""
        if request.AttributeId != ua.AttributeIds.Value:
            return None
        if point := self._readable.get(request.NodeId):
            return self._value(point)
        if request.NodeId in self._arrays and (request.IndexRange or "").isdecimal():
            whole, index = self._array(request.NodeId).Value, int(request.IndexRange)
            assert whole
            return ua.DataValue(ua.Variant(whole.Value[index : index + 1], whole.VariantType))
        return None

    def _array(self, node: ua.NodeId, *_: object) -> ua.DataValue:
        """The value of an array.

        It has only one status, so a failed sensor is marked as an input card would mark it.
        """
        points, values = self._arrays[node], self.cell.inputs | self.cell.commands
        first = next(iter(points.values()))
        raws = [first.as_transmitted(0)] * (max(points) + 1)
        for index, point in points.items():
            raws[index] = point.as_transmitted(values[point.name])
        return ua.DataValue(ua.Variant(raws, VARIANT_TYPES[first.type]))

    def _value(self, point: Point, *_: object) -> ua.DataValue:
        cell, name = self.cell, point.name
        value = cell.commands[name] or 0 if point.signal.is_output else cell.inputs[name]
        if value is None:
            return _FAILED
        last = self._last_read.get(name)
        if not last or last[0] != value:
            data = ua.DataValue(_variant(point, point.as_transmitted(value)))
            last = self._last_read[name] = value, data
        return last[1]

    def write(self, request: ua.WriteValue) -> ua.StatusCode:
        index, data = request.IndexRange or "", request.Value
        point = self._writable.get((request.NodeId, index))
        if point is None or request.AttributeId != ua.AttributeIds.Value:
            is_known = request.NodeId in self.ua_server.iserver.aspace
            code = ua.StatusCodes.BadNotWritable if is_known else ua.StatusCodes.BadNodeIdUnknown
        elif data.SourceTimestamp or data.ServerTimestamp:
            code = ua.StatusCodes.BadWriteNotSupported
        elif (
            not data.Value
            or bool(data.Value.is_array) != bool(index)
            or data.Value.VariantType != VARIANT_TYPES[point.type]
            or (index and len(data.Value.Value) != 1)
        ):
            code = ua.StatusCodes.BadTypeMismatch
        else:
            raw = data.Value.Value[0] if index else data.Value.Value
            self.cell.commands[point.name] = point.from_raw(raw)
            return _GOOD
        return ua.StatusCode(ua.UInt32(code))


class _Attributes(AttributeService):
    def __init__(self, space: Any, server: OpcUaServer) -> None:
        super().__init__(space)
        self._server = server

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._require_reachable()
        signal, other = self._server.read, self._aspace.read_attribute_value
        return [signal(r) or other(r.NodeId, r.AttributeId) for r in params.NodesToRead]

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user is not None and user.role.name == "Admin":  # The server's own housekeeping.
            return await super().write(params, user)
        self._require_reachable()
        return [self._server.write(request) for request in params.NodesToWrite]

    def _require_reachable(self) -> None:
        if not self._server.is_reachable():
            raise ServiceError(ua.StatusCodes.BadNoCommunication)


def _variant(point: Point, raw: float) -> ua.Variant:
    return ua.Variant(raw if point.type == "bool" else raw + 0, VARIANT_TYPES[point.type])
