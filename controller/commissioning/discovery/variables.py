"""What a live OPC UA server says of its variables: their types, access, units and descriptions."""

import base64
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from asyncua import ua

from shedctl.controller.commissioning.discovery.browsing import Browser, standard_node
from shedctl.plc_maps.taglists.sources.opcua_variables import STANDARD_TYPES, Variable, node_address
from shedctl.plc_maps.taglists.tags import MAX_ELEMENTS, Tag

_MOST_SUPERTYPES = 10
_LONGEST_TEXT = 500
_ATTRIBUTES = (
    ua.AttributeIds.DataType,
    ua.AttributeIds.UserAccessLevel,
    ua.AttributeIds.AccessLevel,
    ua.AttributeIds.ValueRank,
    ua.AttributeIds.ArrayDimensions,
    ua.AttributeIds.Description,
)


@dataclass
class Found:
    node: ua.NodeId
    name: str
    depth: int
    is_variable: bool
    units: ua.NodeId | None = None
    """The property that holds its unit."""
    has_children: bool = False


class Variables:
    """Turns variables into tags. A server may answer with anything, so each type is checked."""

    def __init__(self, browser: Browser, source: str) -> None:
        self._browser, self._source = browser, source
        self._namespaces: list[str] = []
        self._type_names: dict[ua.NodeId, str] = {}

    async def learn_namespaces(self) -> None:
        array = standard_node(ua.ObjectIds.Server_NamespaceArray)
        [uris] = await self._browser.read([array], ua.AttributeIds.Value)
        self._namespaces = [_text(uri) for uri in uris] if isinstance(uris, list) else []

    async def tags(self, batch: Sequence[Found]) -> list[Tag]:
        read, nodes = self._browser.read, [found.node for found in batch]
        columns = [await read(nodes, attribute) for attribute in _ATTRIBUTES]
        properties = [found.units for found in batch if found.units]
        units = dict(zip(properties, await read(properties, ua.AttributeIds.Value), strict=True))
        tags = []
        for found, data_type, own, anyones, rank, sizes, about in zip(batch, *columns, strict=True):
            variable = Variable(
                found.name,
                node_address(self._namespaces, found.node.NamespaceIndex, _identifier(found.node)),
                await self._type_name(data_type),
                _level(own) & _level(anyones),
                rank if isinstance(rank, int) else -1,
                [n for n in sizes if isinstance(n, int) and n] if isinstance(sizes, list) else [],
                _text(units[found.units]) if found.units else "",
                _text(about),
                found.has_children,
            )
            if not (variable.data_type and (variable.value_rank == -1 or variable.dimensions)):
                variable = await self._shaped_by_value(variable, found.node)
            tags += variable.tags(self._source)
        return [tag.checked() for tag in tags]

    async def _type_name(self, declared: Any) -> str:
        """The name of the standard type that a type, such as Siemens's WORD, descends from."""
        if not isinstance(declared, ua.NodeId) or declared.is_null():
            return ""
        if declared not in self._type_names:
            name, each = declared.to_string(), declared
            for _ in range(_MOST_SUPERTYPES):
                if each.NamespaceIndex == 0 and each.Identifier in STANDARD_TYPES:
                    name = STANDARD_TYPES[int(each.Identifier)]
                    break
                if (parent := await self._browser.supertype(each)) is None:
                    break
                each = parent
            self._type_names[declared] = name
        return self._type_names[declared]

    async def _shaped_by_value(self, variable: Variable, node: ua.NodeId) -> Variable:
        """Read a variable's value to learn a type or array size that the server did not declare.

        No other values are read, since a gateway would ask its device for each.
        """
        if variable.value_rank > 1 or variable.has_children:
            return variable
        part = f"0:{MAX_ELEMENTS}" if variable.value_rank >= 0 else None
        [variant] = await self._browser.read_variants([node], ua.AttributeIds.Value, part)
        if variant.Value is None:
            return variable
        variable = replace(variable, data_type=variable.data_type or variant.VariantType.name)
        if not isinstance(variant.Value, list):
            return variable
        return replace(
            variable, value_rank=1, dimensions=variant.Dimensions or [len(variant.Value)]
        )


def _level(value: Any) -> int:
    """An access level as bits. If the server gives none, all access is taken to be allowed."""
    return value if isinstance(value, int) else 0xFF


def _text(value: Any) -> str:
    value = value.DisplayName if isinstance(value, ua.EUInformation) else value
    value = value.Text if isinstance(value, ua.LocalizedText) else value
    return value[:_LONGEST_TEXT] if isinstance(value, str) else ""


def _identifier(node: ua.NodeId) -> str:
    match node.Identifier:
        case int(number):
            return f"i={number}"
        case uuid.UUID() as guid:
            return f"g={guid}"
        case bytes(content):
            return f"b={base64.b64encode(content).decode()}"
    return f"s={node.Identifier}"
