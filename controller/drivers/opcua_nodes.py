"""Where a device's points are on an OPC UA server, and what their nodes can hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from asyncua import ua

from shedctl.controller.drivers.driver import Refusal, Sample
from shedctl.controller.drivers.opcua_link import OpcUaLink
from shedctl.controller.drivers.opcua_security import Rejected
from shedctl.plc_maps.signals import Value
from shedctl.plc_maps.wire.address import Address, NodeAddress
from shedctl.plc_maps.wire.nodes import VARIANT_TYPES, node_id
from shedctl.plc_maps.wire.point import Point

INTEGERS = {
    ua.VariantType.SByte: range(-(2**7), 2**7),
    ua.VariantType.Byte: range(2**8),
    **{ua.VariantType[f"Int{n}"]: range(-(2 ** (n - 1)), 2 ** (n - 1)) for n in (16, 32, 64)},
    **{ua.VariantType[f"UInt{n}"]: range(2**n) for n in (16, 32, 64)},
}
_NUMBERS = {*INTEGERS, ua.VariantType.Boolean, ua.VariantType.Float, ua.VariantType.Double}
_BY_DATA_TYPE: dict[object, ua.VariantType] = {ua.NodeId(ua.Int32(k.value)): k for k in _NUMBERS}
_FAILURE_MARKS = {kind: (held[0] or -1, held[-1]) for kind, held in INTEGERS.items()}
"""An input card marks a broken wire or an overflow with the end of its type's range."""


@dataclass(frozen=True)
class Place:
    node: ua.NodeId
    index: int | None = None
    """The element's index, if the node is an array."""

    def asking(self, attribute: ua.AttributeIds = ua.AttributeIds.Value) -> ua.ReadValueId:
        return ua.ReadValueId(self.node, attribute)


class AddressSpace:
    """The server's nodes as one connection finds them. A restart or a download may change them."""

    def __init__(self, link: OpcUaLink) -> None:
        self._link = link
        self._namespaces: list[str] = []
        self._places: dict[Address, Place] = {}

    async def learn_namespaces(self) -> None:
        array = Place(ua.NodeId(ua.Int32(ua.ObjectIds.Server_NamespaceArray)))
        [result] = await self._link.read([array.asking()])
        self._namespaces = list(result.Value.Value or ()) if result.Value else []

    async def places(self, addresses: Sequence[Address]) -> list[Place]:
        """Find the node of each address.

        `s=Data[2]` is the node of that name if there is one, and otherwise an element of `s=Data`.
        """
        new = [a for a in addresses if a not in self._places and isinstance(a, NodeAddress)]
        either = [address for address in new if address.element and address.may_be_a_node]
        found = await self._link.read([Place(self._node(a)).asking() for a in either])
        nodes = [a for a, result in zip(either, found, strict=True) if not _is_missing(result)]
        for address in new:
            element = None if address in nodes else address.element
            array, index = element or (address, None)
            self._places[address] = Place(self._node(array), index)
        return [self._places[address] for address in addresses]

    async def types(self, points: Sequence[Point]) -> list[ua.VariantType]:
        """Each node's type: from its value, or else its declared type, or else the map."""
        places = await self.places([point.address for point in points])
        values = await self._link.read([place.asking() for place in places])
        declared = await self._link.read([p.asking(ua.AttributeIds.DataType) for p in places])
        kinds = []
        for point, value, data_type in zip(points, values, declared, strict=True):
            kind = value.Value.VariantType if value.Value else None
            if kind not in _NUMBERS:
                declared_id = data_type.Value.Value if data_type.Value else None
                kind = _BY_DATA_TYPE.get(declared_id, VARIANT_TYPES[point.type])
            kinds.append(ua.VariantType(kind))
        return kinds

    async def indivisible_arrays(self, places: Sequence[Place]) -> dict[ua.NodeId, list[float]]:
        """The contents of those arrays of which the server will not give a single element.

        Some servers ignore an index, and would put one element in place of the whole array.
        """
        nodes = list({place.node: None for place in places if place.index is not None})
        firsts = await self._link.read(
            [ua.ReadValueId(n, ua.AttributeIds.Value, "0") for n in nodes]
        )
        wholes = await self._link.read([Place(node).asking() for node in nodes])
        return {
            node: list(_elements(whole))
            for node, first, whole in zip(nodes, firsts, wholes, strict=True)
            if _elements(whole) and len(_elements(first)) != 1
        }

    def _node(self, address: NodeAddress) -> ua.NodeId:
        if isinstance(address.namespace, int):
            return node_id(address, address.namespace)
        if address.namespace not in self._namespaces:
            raise Rejected(
                f"{self._link.url} has no namespace {address.namespace}; the map must name one of "
                + ", ".join(self._namespaces)
            )
        return node_id(address, self._namespaces.index(address.namespace))


class Reading:
    """The request for some points, with each array asked for once."""

    def __init__(self, points: Sequence[Point], places: Sequence[Place]) -> None:
        positions = {node: n for n, node in enumerate({place.node: None for place in places})}
        self.request = [Place(node).asking() for node in positions]
        self._parts = [
            (point, positions[place.node], place.index)
            for point, place in zip(points, places, strict=True)
        ]

    def values(self, results: Sequence[ua.DataValue]) -> dict[str, Value]:
        return {
            point.name: None
            if (raw := _raw(point, results[n], index)) is None
            else point.from_raw(raw)
            for point, n, index in self._parts
        }


def sample_of(point: Point, result: ua.DataValue, index: int | None) -> Sample:
    if (raw := _raw(point, result, index)) is not None:
        return Sample.of(point, raw)
    if _is_missing(result):
        raise Refusal("the server has no such node; check its spelling and its quotes")
    if result.StatusCode and not result.StatusCode.is_good():
        return Sample(None, remark=f"the server says {result.StatusCode.name}")
    if (raw := _number(result, index)) is not None:
        return Sample(None, raw, f"raw {raw:g} means a broken wire or a failed transmitter")
    if count := len(_elements(result)):
        remark = f"the node is an array of {count}; end the address with [0] to [{count - 1}]"
        return Sample(None, remark=remark)
    return Sample(None, remark=f"the node holds no {'number' if index is None else 'array'}")


def _raw(point: Point, result: ua.DataValue, index: int | None) -> float | None:
    raw = _number(result, index)
    if type(raw) is int and not point.signal.is_output and point.signal.unit not in (None, "count"):
        assert result.Value
        return None if raw in _FAILURE_MARKS.get(result.Value.VariantType, ()) else raw
    return raw


def _number(result: ua.DataValue, index: int | None) -> float | None:
    """The number read, if its status is Good. Uncertain is not good enough to guard a cell with."""
    raw = result.Value.Value if result.Value else None
    if index is not None:
        raw = next(iter(_elements(result)[index : index + 1]), None)
    is_good = result.StatusCode is None or result.StatusCode.is_good()
    return raw if is_good and isinstance(raw, int | float) else None


def _elements(result: ua.DataValue) -> Sequence[float]:
    held = result.Value.Value if result.Value else None
    return held if isinstance(held, list) else ()


def _is_missing(result: ua.DataValue) -> bool:
    status = result.StatusCode
    return status is not None and status.name in ("BadNodeIdUnknown", "BadNodeIdInvalid")
