"""A Kepware project saved as JSON. Unlike its CSV, it has each device's own settings."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from shedctl.plc_maps.files.sheets import Stored
from shedctl.plc_maps.taglists.tags import Tag, TagList
from shedctl.plc_maps.wire.address import BIT_TABLES, TABLE_OF_DIGIT, parse_address

Item: TypeAlias = Mapping[str, Any]

_MODBUS_DRIVERS = ("Modbus TCP/IP Ethernet", "Modbus RTU Serial", "Modbus Serial")
_TYPES = "String Boolean Char Byte Short Word Long DWord Float Double BCD LBCD Date LLong QWord"
_TYPE_OF_CODE = {"-1": ""} | {str(code): name for code, name in enumerate(_TYPES.split())}
_SCALINGS = {"0": "none", "1": "Linear", "2": "Square Root"}
_SCALING_CELLS = {
    "raw_low": "RAW_LOW",
    "raw_high": "RAW_HIGH",
    "scaled_low": "SCALED_LOW",
    "scaled_high": "SCALED_HIGH",
    "negate": "NEGATE_VALUE",
}
# By whether the bytes are in Modbus order, and whether the low word comes first.
_ORDERS = {
    (True, True): "CDAB",
    (True, False): "ABCD",
    (False, True): "DCBA",
    (False, False): "BADC",
}
_ADDRESS = re.compile(r"([0134])([0-9]{1,5})(?:\.([0-9]{1,2}))?|H([0134])([0-9A-F]{1,5})")
_SERVER = "kepware"


def is_kepware(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("project"), dict)


def read_kepware(document: Item, path: Path) -> TagList:
    tags, others = [], set()
    for channel in _items(document["project"], "channels"):
        for device in _items(channel, "devices"):
            name = f"{_name(channel)}.{_name(device)}"
            driver = _text(channel | device, "MULTIPLE_TYPES_DEVICE_DRIVER")
            # Any model but the first has addresses of its maker's own.
            is_modbus = driver in _MODBUS_DRIVERS and _text(device, "DEVICE_MODEL", "0") == "0"
            for tag_name, item in _tags_in(device, name):
                tag = Tag(tag_name, str(path), "", _common_cells(item))
                if is_modbus:
                    tags.append(_on_modbus(tag.with_cells(device=name), item, device))
                else:
                    tags.append(tag.with_cells(device=_SERVER, address=f"ns=2;s={tag_name}"))
                    others.add(driver or "unnamed")
    note = (
        f"shedctl has no driver of its own for these: {', '.join(sorted(others))}. Their "
        "tags are mapped for Kepware's own OPC UA server, which has already scaled them."
    )
    return TagList("Kepware", tags, [note] if others else [])


def _items(parent: Item, name: str) -> list[dict[str, Any]]:
    """The items that are listed under `name`, with the driver's prefix taken off each key."""
    listed = parent.get(name)
    items = [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []
    return [{key.rpartition(".")[2]: value for key, value in item.items()} for item in items]


def _tags_in(group: Item, prefix: str) -> Iterator[tuple[str, Item]]:
    for item in _items(group, "tags"):
        yield f"{prefix}.{_name(item)}", item
    for inner in _items(group, "tag_groups"):
        yield from _tags_in(inner, f"{prefix}.{_name(inner)}")


def _name(item: Item) -> str:
    return _text(item, "ALLTYPES_NAME")[:256]  # Kepware allows no more.


def _text(item: Item, key: str, default: str = "") -> str:
    value = item.get(key)
    if isinstance(value, float):
        return Stored(str(value).removesuffix(".0"))
    return default if value is None else str(value)


def _type(code: str) -> str:
    return _TYPE_OF_CODE.get(code, f"array or other ({code})")


def _common_cells(item: Item) -> dict[str, str]:
    """The tag's cells, as Kepware's own OPC UA server presents the tag."""
    is_scaled = _text(item, "TAG_SCALING_TYPE", "0") != "0"
    scaled_type = _text(item, "TAG_SCALING_SCALED_DATA_TYPE", "9")
    return {
        "type": _type(scaled_type if is_scaled else _text(item, "TAG_DATA_TYPE", "-1")),
        "access": "RW" if _text(item, "TAG_READ_WRITE_ACCESS", "1") == "1" else "RO",
        "comment": _text(item, "ALLTYPES_DESCRIPTION"),
        "unit": _text(item, "TAG_SCALING_UNITS") if is_scaled else "",
    }


def _on_modbus(tag: Tag, item: Item, device: Item) -> Tag:
    scaling = _text(item, "TAG_SCALING_TYPE", "0")
    cells = {
        "address": _text(item, "TAG_ADDRESS"),
        "type": _type(_text(item, "TAG_DATA_TYPE", "-1")),
    }
    clamps = {}
    if scaling != "0":
        cells["scaling"] = _SCALINGS.get(scaling, f"of kind {scaling}")
        cells |= {role: _text(item, f"TAG_SCALING_{key}") for role, key in _SCALING_CELLS.items()}
        ends = [end for end in ("Low", "High") if item.get(f"TAG_SCALING_CLAMP_{end.upper()}")]
        clamps = {f"Clamp {end}": "true" for end in ends}
    try:
        cells |= _located(cells["address"], cells["type"], device)
    except ValueError as error:
        cells["problem"] = str(error)
    return Tag(tag.name, tag.source, "", {**tag.cells, **cells}, clamps)


def _located(text: str, data_type: str, device: Item) -> dict[str, str]:
    def is_set(setting: str, default: bool = True) -> bool:
        if not isinstance(value := device.get(f"DEVICE_{setting}", default), bool):
            raise ValueError(f"its device's {setting} is neither true nor false; save it again")
        return value

    if not (found := _ADDRESS.fullmatch(text.upper())):
        raise ValueError(f'"{text}" is not the Modbus address of one value; pair another tag')
    table = TABLE_OF_DIGIT[found[1] or found[4]]
    number = int(found[2]) if found[2] else int(found[5], 16)
    # "Zero-based" is said of the wire: Kepware then takes one off the number.
    address = f"{table}:{number - is_set('ZERO_BASED_ADDRESSING')}"
    if found[3]:
        address += f".{int(found[3]) - (not is_set('ZERO_BASED_BIT_ADDRESSING'))}"
    if "-" in address:
        raise ValueError(f"{text} has a 0 where its device counts from 1; check it")
    is_bit = table in BIT_TABLES or bool(found[3])
    data_type = data_type or ("Boolean" if is_bit else "Word")
    cells = {"address": str(parse_address(address)), "type": data_type}
    if table in BIT_TABLES:
        return cells
    has_usual_bytes, is_low_first = is_set("MODBUS_BYTE_ORDER"), is_set("FIRST_WORD_LOW")
    is_wide = data_type not in ("Boolean", "Short", "Word", "BCD")
    is_64_bit = data_type in ("Double", "LLong", "QWord")
    for is_odd, how in (
        (is_set("MODICON_BIT_ORDER", False), "reverses the bits of each register"),
        (is_bit and not has_usual_bytes, "swaps the bytes of the register that holds this bit"),
        (is_64_bit and is_set("FIRST_DWORD_LOW") != is_low_first, "mixes two word orders"),
        (
            data_type in ("Long", "DWord")
            and is_set("TREAT_LONGS_AS_DOUBLE_PRECISION_UNSIGNED_DECIMAL", False),
            "holds a long as two decimal halves",
        ),
    ):
        if is_odd:
            raise ValueError(f"its device {how}, which a map cannot; convert it in the PLC")
    has_order = is_wide or not has_usual_bytes
    return cells | ({"order": _ORDERS[has_usual_bytes, is_low_first]} if has_order else {})
