"""An OPC UA variable as a tag, whether it was found in a NodeSet2 file or on a live server."""

from collections.abc import Sequence
from dataclasses import dataclass

from shedctl.plc_maps.taglists.tags import MAX_ELEMENTS, Tag

UNITS_PROPERTY = "EngineeringUnits"
STANDARD_PROPERTIES = frozenset(
    {UNITS_PROPERTY, "EURange", "InstrumentRange", "ValuePrecision", "Definition", "NodeVersion"}
    | {"TrueState", "FalseState", "EnumStrings", "EnumValues", "ValueAsText", "Icon"}
    | {"InputArguments", "OutputArguments"}
)
"""Properties that describe their parent and are not tags. EURange is a range, not a scaling."""

_BUILT_IN = "Boolean SByte Byte Int16 UInt16 Int32 UInt32 Int64 UInt64 Float Double String DateTime"
STANDARD_TYPES = dict(enumerate(_BUILT_IN.split(), 1)) | {
    15: "ByteString",
    21: "LocalizedText",
    22: "Structure",
    29: "Int32",
    290: "Double",  # 29 is an enumeration, and 290 a duration.
    **dict.fromkeys((24, 26, 27, 28), ""),  # Any value or any number: only the value can tell.
}
"""The standard data types, by their numbers in namespace 0."""

_CAN_READ, _CAN_WRITE = 1, 2


@dataclass(frozen=True)
class Variable:
    name: str
    address: str
    data_type: str
    access_level: int
    value_rank: int = -1
    dimensions: Sequence[int] = ()
    unit: str = ""
    description: str = ""
    has_children: bool = False
    """Other variables are inside it. For an array, they are its elements under their own names."""

    def tags(self, source: str) -> list[Tag]:
        cells = {
            "address": self.address,
            "type": self.data_type,
            "access": "RW" if self.access_level & _CAN_WRITE else "RO",
            "unit": self.unit,
            "comment": " ".join(self.description.split()),
        }
        if not self.access_level & _CAN_READ:
            cells["problem"] = "cannot be read by this user; allow it on the server"
        tag = Tag(self.name, source, "", cells)
        if self.value_rank < 0:
            return [tag]
        length = self.dimensions[0] if len(self.dimensions) == 1 else 0
        if self.has_children or not 0 < length <= MAX_ELEMENTS:
            problem = "is an array; pair an element, or end the address with an index such as [0]"
            return [tag.with_cells(problem=problem)]
        return [
            Tag(f"{self.name}[{n}]", source, "", cells | {"address": f"{self.address}[{n}]"})
            for n in range(length)
        ]


def node_address(namespaces: Sequence[str], index: int, identifier: str) -> str:
    """A node's address, by its namespace's URI if a map can hold that URI.

    The namespace's index is the second choice, since it can change at a restart.
    """
    uri = namespaces[index] if 0 < index < len(namespaces) else ""
    is_usable = uri and ";" not in uri and uri.isprintable()
    return f"nsu={uri};{identifier}" if is_usable else f"ns={index};{identifier}"
