"""A map's OPC UA addresses and types, as asyncua spells them."""

import base64
import uuid

from asyncua import ua

from shedctl.plc_maps.wire.address import NodeAddress
from shedctl.plc_maps.wire.point import DataType

VARIANT_TYPES: dict[DataType, ua.VariantType] = {
    "bool": ua.VariantType.Boolean,
    "int16": ua.VariantType.Int16,
    "uint16": ua.VariantType.UInt16,
    "int32": ua.VariantType.Int32,
    "uint32": ua.VariantType.UInt32,
    "int64": ua.VariantType.Int64,
    "uint64": ua.VariantType.UInt64,
    "float32": ua.VariantType.Float,
    "float64": ua.VariantType.Double,
}

MAX_MESSAGE_BYTES = 1 << 20
"""A scan's messages are about a thousandth of this."""


def node_id(address: NodeAddress, namespace_index: int) -> ua.NodeId:
    """The node id, built from its parts: asyncua's parser splits a name at `;` and trims it."""
    kind, text, index = address.identifier[0], address.identifier[2:], ua.Int16(namespace_index)
    if kind == "i":
        return ua.NodeId(ua.Int32(int(text)), index)
    if kind == "g":
        return ua.NodeId(ua.Guid(str(uuid.UUID(text))), index)
    if kind == "b":
        return ua.NodeId(ua.ByteString(base64.b64decode(text)), index)
    return ua.NodeId(ua.String(text), index)
