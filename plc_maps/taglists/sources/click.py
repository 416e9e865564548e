"""An AutomationDirect CLICK's nicknames. Its Modbus addresses are fixed, and may be left out."""

import re
from dataclasses import replace

from shedctl.plc_maps.files.tables import Table
from shedctl.plc_maps.taglists.sources.addresses import Numbering
from shedctl.plc_maps.taglists.sources.layout import Layout, columns_headed
from shedctl.plc_maps.taglists.sources.spreadsheet import spreadsheet_layout
from shedctl.plc_maps.taglists.tags import Tag
from shedctl.plc_maps.wire import address as wire

# The table, the offset of number 1, the highest number, and the type.
_MEMORY: dict[str, tuple[wire.Table, int, int, str]] = {
    "X": ("discrete", 0x0000, 816, "bool"),
    "Y": ("coil", 0x2000, 816, "bool"),
    "C": ("coil", 0x4000, 2000, "bool"),
    "T": ("discrete", 0xB000, 500, "bool"),
    "CT": ("discrete", 0xC000, 250, "bool"),
    "SC": ("discrete", 0xF000, 1000, "bool"),
    "DS": ("holding", 0x0000, 4500, "int16"),
    "DD": ("holding", 0x4000, 1000, "int32"),
    "DH": ("holding", 0x6000, 500, "uint16"),
    "DF": ("holding", 0x7000, 500, "float32"),
    "TD": ("holding", 0xB000, 500, "int16"),
    "CTD": ("holding", 0xC000, 250, "int32"),
    "XD": ("input", 0xE000, 8, "uint16"),
    "YD": ("holding", 0xE200, 8, "uint16"),
    "SD": ("input", 0xF000, 1000, "int16"),
}
_OWN_ADDRESS = re.compile(rf"({'|'.join(_MEMORY)}|TXT)([0-9]{{1,4}})((?<=[XY]D0)U)?", re.IGNORECASE)


def layout(table: Table, numbering: Numbering) -> Layout | None:
    columns = columns_headed(table, name="nickname", alias="address", address="modbus address")
    own = (row.text(columns.get("alias")) for row in table.rows)
    if "name" not in columns or not ("address" in columns or any(map(_OWN_ADDRESS.fullmatch, own))):
        return None
    if "address" not in columns:
        return Layout("CLICK", _locate, columns, order="CDAB")
    plain = spreadsheet_layout(table, columns["address"], replace(numbering, short_is_coil=True))
    return replace(plain, kind="CLICK", columns={**plain.columns, **columns}, order="CDAB")


def _locate(tag: Tag) -> Tag:
    address, data_type = _from_own_address(tag.alias)
    return tag.with_cells(address=str(address), type=tag["type"] or data_type)


def _from_own_address(text: str) -> tuple[wire.ModbusAddress, str]:
    found = _OWN_ADDRESS.fullmatch(text)
    if not found or found[1].upper() not in _MEMORY:
        raise ValueError(f'"{text}" is no bit or number of a CLICK; write it like Y301 or DF3')
    memory, number = found[1].upper(), int(found[2])
    table, start, highest, data_type = _MEMORY[memory]
    if memory in ("X", "Y"):
        index = _index_by_slot(number)
    elif memory in ("XD", "YD"):
        index = 2 * number + bool(found[3])  # Each slot has two words, and XD0u is the CPU's upper.
    else:
        index = (number - 1) * (2 if data_type.endswith("32") else 1)
    if index < 0 or number > highest:
        raise ValueError(f"a CLICK has no {text}; check it")
    return wire.ModbusAddress(table, start + index), data_type


def _index_by_slot(number: int) -> int:
    """The bit offset of an X or Y address, or -1 if there is no such point.

    X301 is point 1 of slot 3, and a slot has 32 bits. The CPU's upper half is X021 to X036.
    """
    slot, point = divmod(number, 100)
    if slot == 0 and 21 <= point <= 36:
        return point - 5
    return 32 * slot + point - 1 if 1 <= point <= 16 else -1
