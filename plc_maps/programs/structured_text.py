"""Small pieces of IEC 61131-3 Structured Text: types, literals, comments and conversions."""

import re
import unicodedata
from collections.abc import Iterable

from shedctl.plc_maps.wire.address import BIT_TABLES, ModbusAddress
from shedctl.plc_maps.wire.point import Point

TYPES = {
    "bool": "BOOL",
    "int16": "INT",
    "uint16": "UINT",
    "int32": "DINT",
    "uint32": "UDINT",
    "int64": "LINT",
    "uint64": "ULINT",
    "float32": "REAL",
    "float64": "LREAL",
}


def type_of(point: Point) -> str:
    """The point's type in Structured Text.

    A switch that has a register to itself is a word, in which anything but 0 is on.
    """
    address = point.address
    is_word = (
        isinstance(address, ModbusAddress)
        and address.table not in BIT_TABLES
        and address.bit is None
    )
    return "UINT" if point.type == "bool" and is_word else TYPES[point.type]


def real(value: float) -> str:
    digits, _, exponent = f"{value:.10g}".partition("e")
    return digits + ("" if "." in digits else ".0") + (f"E{int(exponent)}" if exponent else "")


def comment(text: str) -> str:
    """The text as a comment, without characters that could end it, nest one or be a directive."""
    plain = unicodedata.normalize("NFKD", text.replace("°", "deg ")).encode("ascii", "ignore")
    return f"(* {re.sub(r'[^ -~]|[*{}]', ' ', plain.decode())} *)"


def block(heading: str, lines: Iterable[str]) -> str:
    return "\n".join([heading, *(f"  {line}" for line in lines), "END_VAR"])


def converted(expression: str, source: str, target: str) -> str:
    return expression if source == target else f"{source}_TO_{target}({expression})"


def is_on(variable: str, point: Point) -> str:
    """An expression that is true while the switch that this variable carries is on."""
    if (kind := type_of(point)) == "BOOL":
        return f"NOT {variable}" if point.invert else variable
    return f"{variable} {'=' if point.invert else '<>'} {'0.0' if 'REAL' in kind else '0'}"


def set_switch(variable: str, point: Point, condition: str) -> str:
    level = f"NOT ({condition})" if point.invert else condition
    return f"{variable} := {converted(level, 'BOOL', type_of(point))};"


def from_raw(raw: str, point: Point) -> str:
    """An expression that converts a REAL holding the raw value to the signal's unit."""
    scaled = raw if point.gain == 1 else f"{raw} * {_signed(point.gain)}"
    return f"{scaled} + {_signed(point.offset)}" if point.offset else scaled


def to_raw(value: str, point: Point) -> str:
    shifted = f"({value} - {_signed(point.offset)})" if point.offset else value
    return shifted if point.gain == 1 else f"{shifted} / {_signed(point.gain)}"


def _signed(value: float) -> str:
    return f"({real(value)})" if value < 0 else real(value)
