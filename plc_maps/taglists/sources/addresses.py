"""Addresses as tag lists write them. One that could be read two ways is refused."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace

from shedctl.plc_maps.files.sheets import Stored
from shedctl.plc_maps.wire.address import (
    BIT_TABLES,
    TABLE_OF_DIGIT,
    ModbusAddress,
    Table,
    parse_address,
)

_HEX = re.compile(r"(?:0x|16#|\$)([0-9a-f]{1,4})|([0-9a-f]{1,4})h")
_PREFIXED = re.compile(r"([0134])[x:]([0-9]{4,5})")
_NUMBERED = re.compile(r"[0134][0-9]{4,5}([.,][0-9]+)?")
_TABLE_OF_FUNCTION: dict[int, Table] = {
    **dict.fromkeys((1, 5, 15), "coil"),
    2: "discrete",
    **dict.fromkeys((3, 6, 16), "holding"),
    4: "input",
}
_TABLE_OF_WORD: dict[str, Table] = {
    **dict.fromkeys(("coil", "coils", "0x"), "coil"),
    **dict.fromkeys(("discrete", "discreteinput", "discreteinputs", "1x"), "discrete"),
    **dict.fromkeys(("input", "inputregister", "inputregisters", "ir", "3x"), "input"),
    **dict.fromkeys(("holding", "holdingregister", "holdingregisters", "hr", "4x"), "holding"),
}


def table_named(text: str) -> Table | None:
    """The table named by words such as `Holding register`, or by codes such as `FC=01,05,15`."""
    plain = re.sub(r"[\s_-]", "", text.lower())
    if function := re.fullmatch(r"(?:fc=?)?([0-9]{1,2})(?:[,;/].*)?", plain):
        return _TABLE_OF_FUNCTION.get(int(function[1]))
    return _TABLE_OF_WORD.get(plain)


@dataclass(frozen=True)
class Numbering:
    """How one list numbers its addresses: as the user says, and as the list as a whole shows."""

    table: Table | None = None
    """The table that a bare number is in."""
    first: int | None = None
    """The number, 0 or 1, of a table's first address, where a bare number is given."""
    short_is_coil: bool = False
    """The program writes six digits, but drops the leading zeros of a coil."""
    writes_zeros: bool = False
    """The program writes a coil with its leading zero, though a spreadsheet may have dropped it."""
    keeps_zeros: bool = False
    """A coil is known to have its leading zero, so 10001 is a discrete input."""
    has_prefixes: bool = False
    """Some are written 4x0001, so 0x0001 is a coil and not hexadecimal."""

    def seeing(self, texts: Collection[str]) -> "Numbering":
        numbers = [text for text in texts if text.isdecimal()]
        padded = any(n[0] == "0" for n in numbers if len(n) >= 5)
        whole = all(len(n) >= 5 and not isinstance(n, Stored) for n in numbers)
        return replace(
            self,
            first=0 if self.first is None and "0" in numbers else self.first,
            keeps_zeros=whole and (padded or self.writes_zeros),
            has_prefixes=any(_PREFIXED.fullmatch(t.lower()) and t[0] != "0" for t in texts),
        )

    def doubts(self, texts: Collection[str]) -> list[str]:
        """Notes for the user, wherever an address was read in a way that they may not expect."""
        numbers = [text for text in texts if _NUMBERED.fullmatch(text)]
        doubts = []
        if offset := next((n for n in numbers if self._is_offset(n)), None):
            doubts.append(
                f"{offset} and its like are taken as offsets in the {self.table} table, counted "
                f"from {self.first}. If they are Modbus numbers, import again without --table."
            )
        numbers = [n for n in numbers if not self._is_offset(n)]
        if other := next((n for n in numbers if self.table not in (None, _table_of(n))), None):
            doubts.append(
                f"{other} is taken as a Modbus number in the {_table_of(other)} table, though "
                f"--table says {self.table}. With --first too, five digits are an offset."
            )
        if zero := next((n for n in numbers if re.fullmatch(r"[134]0+", n)), None):
            doubts.append(
                f"The list has the address {zero}, so it may count from 0. It is read as counting "
                "from 1, by which 40001 is holding:0. If that is wrong, all are off by one."
            )
        return doubts

    def _is_offset(self, text: str) -> bool:
        """Whether this is a five-digit offset, and not a Modbus number.

        It is taken as an offset only when both `table` and `first` are known.
        """
        is_told = self.table and self.first is not None
        return bool(is_told and re.fullmatch(r"[134][0-9]{4}([.,][0-9]+)?", text))

    def address(self, text: str, table: Table | None, is_bit: bool) -> str:
        """The address as a map spells it. Raises ValueError if it cannot be read for certain.

        `table` is the one that the address's own row gives, if any.
        """
        if re.match(r"nsu?=|(coil|discrete|input|holding) *:", text, re.IGNORECASE):
            return str(parse_address(text))
        if not table and (self._is_offset(text) or not _NUMBERED.fullmatch(text)):
            table = self.table
        plain = unicodedata.normalize("NFKC", text).lower().replace(" ", "")
        number, _, bit = plain.replace(",", ".").partition(".")
        if not (number.isdecimal() or _HEX.fullmatch(number) or _PREFIXED.fullmatch(number)):
            raise _no_address(text)
        if not re.fullmatch(r"[0-9]{0,2}", bit):
            raise ValueError(f'"{text}" is no address; write it like 400001, without separators')
        if bit == "1" and isinstance(text, Stored):
            raise ValueError(f"{text} may be bit 1 or bit 10; format the column as text")
        # A five-digit switch that ends in `.0` may still be a coil without its zero.
        found = self._locate(number, table, is_bit and bit in ("", "0"))
        if bit == "0" and (found.table in BIT_TABLES or not is_bit):
            bit = ""  # A whole number, saved with a point.
        if table and found.table != table:
            raise ValueError(f"{text} is in the {found.table} table, not {table}; correct one")
        return str(parse_address(f"{found}.{bit}" if bit else str(found)))

    def _locate(self, number: str, table: Table | None, is_bit: bool) -> ModbusAddress:
        if (prefixed := _PREFIXED.fullmatch(number)) and (self.has_prefixes or "x" not in number):
            return _counted_from_one(TABLE_OF_DIGIT[prefixed[1]], prefixed[2])
        if hexadecimal := _HEX.fullmatch(number):
            return ModbusAddress(_given(table, number), int(hexadecimal[1] or hexadecimal[2], 16))
        if not number.isdecimal() or len(number) > 6:
            raise _no_address(number)
        lead = TABLE_OF_DIGIT.get(number[0])
        if lead and len(number) == 6:
            return _counted_from_one(lead, number[1:])
        if self.short_is_coil:
            return _counted_from_one("coil", number)
        if table and self.first is not None:
            return _counted_from_one(table, str(int(number) + 1 - self.first))
        if lead and len(number) == 5 and table in (None, lead):
            if is_bit and not (table or self.keeps_zeros or lead == "coil"):
                other = f"{lead}:{int(number[1:]) - 1}"
                raise ValueError(
                    f"{number} may be {other}, or a coil that has lost its leading zero; "
                    f"write {other} or coil:{int(number) - 1}"
                )
            return _counted_from_one(lead, number[1:])
        if is_bit and not table:
            raise ValueError(
                f"{number} names no table; if it is a coil that has lost its leading zeros, write "
                f"coil:{max(int(number) - 1, 0)}; or add a Table column"
            )
        _given(table, number)
        raise ValueError(f"{number} may be counted from 0 or from 1; say which with --first")


def _no_address(text: str) -> ValueError:
    return ValueError(
        f'"{text}" is no Modbus address or node id; write it like 400001, or, if the PLC has an '
        "OPC UA server, list its tags with `shedctl map discover`"
    )


def _table_of(number: str) -> Table:
    return TABLE_OF_DIGIT[number[0]]


def _given(table: Table | None, number: str) -> Table:
    if not table:
        raise ValueError(f"{number} names no table; add a Table column, or give --table")
    return table


def _counted_from_one(table: Table, digits: str) -> ModbusAddress:
    if not 1 <= int(digits) <= 0x10000:
        kind = "bit" if table in BIT_TABLES else "register"
        raise ValueError(f"there is no {kind} {int(digits)} when counting from 1; check it")
    return ModbusAddress(table, int(digits) - 1)
