"""One signal tied to one address, and the conversion between its raw and its true value."""

import math
import struct
import sys
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from shedctl.plc_maps.signals import Signal, Value
from shedctl.plc_maps.wire.address import Address

DataType: TypeAlias = Literal[
    "bool",
    "int16",
    "uint16",
    "int32",
    "uint32",
    "int64",
    "uint64",
    "bcd16",
    "bcd32",
    "float32",
    "float64",
]
Order: TypeAlias = Literal["ABCD", "CDAB", "BADC", "DCBA"]

STRUCT_CODES: dict[DataType, str] = {
    "bool": "H",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "bcd16": "H",
    "bcd32": "I",
    "float32": "f",
    "float64": "d",
}
_LARGEST_FLOAT32 = (2 - 2**-23) * 2.0**127
RAW_RANGES: dict[DataType, tuple[float, float]] = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (0, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
    "int64": (-(2**63), 2**63 - 1),
    "uint64": (0, 2**64 - 1),
    "bcd16": (0, 9_999),
    "bcd32": (0, 99_999_999),
    "float32": (-_LARGEST_FLOAT32, _LARGEST_FLOAT32),
    "float64": (-sys.float_info.max, sys.float_info.max),
}


@dataclass(frozen=True, slots=True)
class Point:
    signal: Signal
    device: str
    address: Address
    type: DataType
    order: Order = "ABCD"
    gain: float = 1.0
    offset: float = 0.0
    """The signal, in its own unit, is raw × gain + offset."""
    invert: bool = False
    valid_raw: tuple[float, float] = (-math.inf, math.inf)
    """A raw value at or beyond either end is a broken wire or a failed transmitter."""
    unit: str | None = None
    """As the map gives it. `gain` and `offset` already convert from it."""
    readback: Address | None = None
    """Where an output is read, if not where it is written."""
    is_readable: bool = True
    """False for an output that the device takes and does not show."""
    on_change: bool | None = None
    """Whether an output is written only when it changes. None leaves that to the map as a whole."""
    step: float = 0.0
    step_origin: float = 0.0
    """An output goes out as the nearest whole number of steps from the origin."""

    @property
    def name(self) -> str:
        return self.signal.name

    @property
    def words(self) -> int:
        return struct.calcsize(STRUCT_CODES[self.type]) // 2

    @property
    def place(self) -> str:
        """The point as a message names it: `sealed` (plc, discrete:3)."""
        return f"`{self.name}` ({self.device}, {self.address})"

    @property
    def as_read(self) -> "Point":
        """The point at the address where it is read, which is its `readback` if it has one."""
        return replace(self, address=self.readback) if self.readback else self

    def is_safe_at(self, value: Value) -> bool:
        """Whether this output is safe at `value`. Built-in numeric outputs always are."""
        signal = self.signal
        if signal.is_switch:
            return bool(value) == signal.safe
        return not signal.is_labs_own or (
            value is not None and math.isclose(value, signal.safe, rel_tol=1e-6, abs_tol=1e-9)
        )

    def from_raw(self, raw: float) -> Value:
        if not self.valid_raw[0] < raw < self.valid_raw[1]:
            return None
        if self.signal.unit is None:
            return bool(raw) != self.invert
        return raw * self.gain + self.offset

    def to_raw(self, value: float) -> float:
        """The raw value to write. Raises ValueError for a value that the type cannot hold."""
        if self.signal.unit is None:
            return bool(value) != self.invert
        if self.step:
            value -= math.remainder(value - self.step_origin, self.step)
        raw = (value - self.offset) / self.gain
        low, high = RAW_RANGES[self.type]
        if not low <= raw <= high:
            raise ValueError(f"{self.place} cannot hold {value:g} as {self.type}")
        return raw if self.type[0] == "f" else round(raw)

    def as_transmitted(self, value: Value) -> float:
        """The raw value that an input card would hold: it saturates, and marks a failure."""
        if self.signal.unit is None:
            return bool(value) != self.invert
        low, high = RAW_RANGES[self.type]
        is_float = self.type[0] == "f"
        if value is None or not math.isfinite(value):
            return math.nan if is_float else high
        raw = (value - self.offset) / self.gain
        if not low <= raw <= high:
            return high if raw > 0 else low
        return raw if is_float else round(raw)

    def rounded(self, raw: float) -> float:
        """What is left of a raw value once it has crossed the wire."""
        code = STRUCT_CODES[self.type]
        number = raw if self.type[0] == "f" else int(raw)  # Compiled code passes only floats.
        value: float = struct.unpack(code, struct.pack(code, number))[0]
        return value
