"""A NodeSet2 file, in which any OPC UA server's address space can be exported."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from shedctl.plc_maps.files.documents import MAX_DEPTH
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.taglists.sources.opcua_variables import (
    STANDARD_PROPERTIES,
    STANDARD_TYPES,
    UNITS_PROPERTY,
    Variable,
)
from shedctl.plc_maps.taglists.tags import Tag, TagList, within_limit

_NODE_ID = re.compile(r"(?:ns=([0-9]{1,5});)?([isgb]=.+)", re.DOTALL)
_REFERENCES = {
    "Organizes": "i=35",
    "HasModellingRule": "i=37",
    "HasSubtype": "i=45",
    "HasProperty": "i=46",
    "HasComponent": "i=47",
    "HasOrderedComponent": "i=49",
}
_TO_A_CHILD = {_REFERENCES[name] for name in _REFERENCES if name != "HasModellingRule"}
_ALIASES = _REFERENCES | {
    name: f"i={number}" for number, name in reversed(STANDARD_TYPES.items()) if name
}
_OF_THE_SERVER = ("i=92", "i=93", "i=2253", "i=11715")
"""The folders in which a server describes its encodings, itself and its namespaces."""


def read_nodeset(root: Element, path: Path) -> TagList:
    nodes = _NodeSet(root, str(path))
    note = "These tags are mapped for the OPC UA server that the file describes."
    return TagList("NodeSet2", within_limit(nodes.tags(), path), [note])


class _NodeSet:
    def __init__(self, root: Element, source: str) -> None:
        self._source = source
        self._uris = ["", *((uri.text or "").strip() for uri in root.iterfind("NamespaceUris/Uri"))]
        self._aliases = _ALIASES | {
            alias.get("Alias", ""): (alias.text or "").strip() for alias in root.iter("Alias")
        }
        self._nodes = {self._id(node.get("NodeId")): node for node in root if node.get("NodeId")}
        self._parents: dict[str, str] = {}
        self._templates: set[str] = set()
        for identity, node in self._nodes.items():
            self._follow_references(identity, node)
        self._with_children = {
            self._parents.get(identity)
            for identity, node in self._nodes.items()
            if _name(node) not in STANDARD_PROPERTIES
        }
        self._units = {
            self._parents.get(identity): node.findtext(".//EUInformation/DisplayName/Text", "")
            for identity, node in self._nodes.items()
            if _name(node) == UNITS_PROPERTY
        }

    def _id(self, text: str | None) -> str:
        text = (text or "").strip()
        return self._aliases.get(text, text).removeprefix("ns=0;")

    def _follow_references(self, identity: str, node: Element) -> None:
        """Note the parents that the node's references give. A file may state one at either end."""
        if parent := node.get("ParentNodeId"):
            self._parents[identity] = self._id(parent)
        for reference in node.iterfind("References/Reference"):
            kind, other = self._id(reference.get("ReferenceType")), self._id(reference.text)
            is_forward = reference.get("IsForward", "true").lower() not in ("false", "0")
            if kind in _TO_A_CHILD:
                self._parents.setdefault(*((other, identity) if is_forward else (identity, other)))
            elif kind == _REFERENCES["HasModellingRule"] and is_forward:
                self._templates.add(identity)

    def _line(self, identity: str) -> list[str]:
        """The node and its ancestors, as far as the file names them."""
        line = [identity]
        while (parent := self._parents.get(line[-1])) and parent not in line:
            if len(line) == MAX_DEPTH:
                break
            line.append(parent)
        return line

    def tags(self) -> Iterator[Tag]:
        for identity, node in self._nodes.items():
            if node.tag != "UAVariable" or _name(node) in STANDARD_PROPERTIES:
                continue
            line = self._line(identity)
            known = [self._nodes[each] for each in line if each in self._nodes]
            # A member of a type is the pattern for tags, and holds no reading.
            is_pattern = identity in self._templates or any(n.tag.endswith("Type") for n in known)
            if identity.startswith("ns") and not is_pattern and line[-1] not in _OF_THE_SERVER:
                name = ".".join(_name(each) for each in reversed(known))
                yield from self._variable(identity, node, name).tags(self._source)

    def _variable(self, identity: str, node: Element, name: str) -> Variable:
        try:
            sizes = [int(size) for size in node.get("ArrayDimensions", "").split(",") if size]
            return Variable(
                name,
                self._address(identity),
                self._data_type(node),
                int(node.get("AccessLevel", 1)) & int(node.get("UserAccessLevel", 0xFF)),
                int(node.get("ValueRank", -1)),
                sizes,
                self._units.get(identity, "").strip(),
                node.findtext("Description", ""),
                identity in self._with_children,
            )
        except ValueError as error:
            raise BadInput(
                f"{self._source}: {identity} ({name}): {error}; export it again"
            ) from None

    def _address(self, identity: str) -> str:
        """The node id with its namespace's URI. The file's index means nothing to the server."""
        if identity.startswith("nsu="):
            return identity
        found = _NODE_ID.fullmatch(identity)
        if not found or not 0 < int(found[1] or 0) < len(self._uris):
            raise ValueError("its namespace is not among the file's NamespaceUris")
        return f"nsu={self._uris[int(found[1])]};{found[2]}"

    def _data_type(self, node: Element) -> str:
        """The node's standard type. A maker's own, such as Siemens's WORD, descends from one."""
        declared = node.get("DataType", "i=24")
        for each in self._line(self._id(declared)):
            if re.fullmatch(r"i=[0-9]{1,9}", each) and int(each[2:]) in STANDARD_TYPES:
                return STANDARD_TYPES[int(each[2:])]
        return declared


def _name(node: Element) -> str:
    return re.sub(r"^[0-9]+:", "", node.get("BrowseName", ""))[:200]
