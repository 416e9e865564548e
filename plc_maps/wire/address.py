"""Where a signal lives on a device."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias, cast

Table: TypeAlias = Literal["coil", "discrete", "input", "holding"]

BIT_TABLES = ("coil", "discrete")
WRITABLE_TABLES = ("coil", "holding")
TABLE_OF_DIGIT: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}


@dataclass(frozen=True, order=True)
class ModbusAddress:
    table: Table
    offset: int
    """Counted from zero, as on the wire."""
    bit: int | None = None

    def __str__(self) -> str:
        return f"{self.table}:{self.offset}" + ("" if self.bit is None else f".{self.bit}")


@dataclass(frozen=True)
class NodeAddress:
    namespace: str | int
    """A URI, looked up at every connection, or a fixed index."""
    identifier: str
    """Such as `s=Cell.Seal`, `i=1001` or `i=1001[3]`."""

    @property
    def element(self) -> "tuple[NodeAddress, int] | None":
        """The array and the index, if the address ends in one."""
        indexed = re.fullmatch(r"(.{3,})\[([0-9]{1,6})\]", self.identifier)
        return (NodeAddress(self.namespace, indexed[1]), int(indexed[2])) if indexed else None

    @property
    def may_be_a_node(self) -> bool:
        """Whether the whole address, with any index, could be the id of a node.

        Some servers give each element of an array a node of its own, whose name ends in its index.
        """
        return self.identifier.startswith("s=") or not self.element

    def __str__(self) -> str:
        key = "ns" if isinstance(self.namespace, int) else "nsu"
        return f"{key}={self.namespace};{self.identifier}"


@dataclass(frozen=True)
class AkAddress:
    code: str
    """A query, such as `AKON`, or a command, such as `SNGA`."""
    channel: int
    field: int = 1
    """Which word of the reply's data, counted from 1."""

    def __str__(self) -> str:
        return f"{self.code} K{self.channel}" + ("" if self.field == 1 else f"[{self.field}]")


Address: TypeAlias = ModbusAddress | NodeAddress | AkAddress

PROTOCOL_OF = {ModbusAddress: "modbus", NodeAddress: "opcua", AkAddress: "ak"}

_NODE = re.compile(
    r"(?:ns=([0-9]{1,5})|nsu=([^;]+));"
    r"(i=[0-9]{1,10}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|b=(?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}(?:[A-Za-z0-9+/]{2}|[A-Za-z0-9+/]=|==))"
    r"(\[[0-9]{1,6}\])?"
)
_AK = re.compile(r"([AS][A-Z0-9]{3}) +K([0-9]{1,2})(?:\[([1-9][0-9]?)\])?")


def parse_address(text: str) -> Address:
    if node := _NODE.fullmatch(text):
        if int(node[1] or 0) > 0xFFFF or (node[3][0] == "i" and int(node[3][2:]) >= 2**32):
            raise ValueError(f'"{text}" has a number too large for a node id; check it')
        return NodeAddress(int(node[1]) if node[1] else node[2], node[3] + (node[4] or ""))
    if ak := _AK.fullmatch(" ".join(text.upper().split())):
        return AkAddress(ak[1], int(ak[2]), int(ak[3] or 1))
    plain = text.lower().replace(" ", "")
    if named := re.fullmatch(r"(coil|discrete|input|holding):(0x[\da-f]+|\d+)(?:\.(\d+))?", plain):
        offset = int(named[2], 16 if named[2].startswith("0x") else 10)
        return _modbus(cast(Table, named[1]), offset, named[3])
    if numbered := re.fullmatch(r"([0134])(\d{4,5})(?:\.(\d+))?", plain):
        if len(numbered[2]) == 4 and numbered[1] == "1" and int(numbered[2]):
            raise ValueError(
                f'"{text}" may be a discrete input, or a coil without its leading zero; '
                f'write "discrete:{int(numbered[2]) - 1}" or "coil:{int(plain[:5]) - 1}"'
            )
        return _modbus(TABLE_OF_DIGIT[numbered[1]], int(numbered[2]) - 1, numbered[3])
    raise ValueError(
        f'"{text}" does not say where the signal is; write it like "holding:0", "400001", '
        '"nsu=urn:plc;s=Cell.Seal" or "AKON K0"'
    )


def _modbus(table: Table, offset: int, bit: str | None) -> ModbusAddress:
    if not 0 <= offset <= 0xFFFF:
        raise ValueError(f"offset {offset} is outside 0 to 65535; 400001 is offset 0")
    if bit is not None and (table in BIT_TABLES or int(bit) > 15):
        raise ValueError("only a register has bits, and they count from 0 to 15")
    return ModbusAddress(table, offset, None if bit is None else int(bit))
