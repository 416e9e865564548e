"""The names that PLCs and their tools give to the map's types."""

from typing import get_args

from shedctl.plc_maps.files.tables import key
from shedctl.plc_maps.wire.point import DataType

_OTHER_NAMES: dict[DataType, str] = {
    "bool": "boolean bit",
    "int16": "short int s16 i16",
    "uint16": "word uint hex u16 us16",
    "int32": "long dint int2 s32 i32",
    "uint32": "dword udint u32",
    "int64": "lint llong s64 i64",
    "uint64": "ulint lword qword u64",
    "bcd16": "bcd",
    "bcd32": "lbcd",
    "float32": "float real f32",
    "float64": "double lreal f64",
}
_TYPES: dict[str, DataType] = {name: name for name in get_args(DataType)} | {
    name: data_type for data_type, names in _OTHER_NAMES.items() for name in names.split()
}
_BYTES: dict[str, DataType] = {
    **dict.fromkeys(("sbyte", "sint", "int8"), "int16"),
    **dict.fromkeys(("byte", "usint", "uint8"), "uint16"),
}


def data_type_named(text: str, *, may_widen: bool) -> DataType | None:
    """The map's type for a tool's name of a type, or None if the text is empty or `default`.

    Raises ValueError for a type that a map cannot hold. With `may_widen`, a type of one byte
    becomes one of sixteen bits. That suits an OPC UA node, which states its own type. In a Modbus
    register the byte could be either half.
    """
    plain = _plain(text)
    if plain in ("", "default"):
        return None
    if found := _TYPES.get(plain) or (_BYTES.get(plain) if may_widen else None):
        return found
    raise ValueError(f"type `{text}` cannot be used; use one of: {', '.join(get_args(DataType))}")


def is_bit_or_untyped(text: str) -> bool:
    """Whether the type is a bit or is not given. On Modbus, only a switch needs no type."""
    plain = _plain(text)
    return plain in ("", "default") or _TYPES.get(plain) == "bool"


def spans_registers(text: str) -> bool:
    return _TYPES.get(_plain(text), "").endswith(("32", "64"))


def _plain(text: str) -> str:
    return key(text).replace("_", "")
