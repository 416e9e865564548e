"""The tables of a map file, and the point that a `[signal.NAME]` table describes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.toml_settings import Name, Settings
from shedctl.plc_maps.files.units import conversion, parse_quantity
from shedctl.plc_maps.maps.lab_signals import Declaration
from shedctl.plc_maps.signals import Signal
from shedctl.plc_maps.wire.address import (
    BIT_TABLES,
    WRITABLE_TABLES,
    Address,
    AkAddress,
    ModbusAddress,
    NodeAddress,
    parse_address,
)
from shedctl.plc_maps.wire.blocks import MAX_REGISTERS
from shedctl.plc_maps.wire.point import RAW_RANGES, DataType, Order, Point

# NAMUR NE 43: on a 4-20 mA loop, 3.6 mA or less and 21 mA or more mean failure.
_FAILED_BELOW, _FAILED_ABOVE = (4 - 3.6) / 16, (21 - 20) / 16

# The least and the most that the controller writes or expects back.
_MUST_HOLD = {
    s.HEARTBEAT: (0, 65_535),
    s.HEARTBEAT_ECHO: (0, 65_535),
    s.TEMPERATURE_SETPOINT: (60, 110),
}
_LARGEST_SETPOINT_STEP_F = 2.0
"""Rounding to it moves the set point by up to 1 °F, which is all that a test can spare."""
_AK_OUTPUTS = (s.FID_ZERO_GAS, s.FID_SPAN_GAS)
_CAI_600_ERRORS = {
    1: "no flame",
    2: "sample pressure",
    3: "air pressure",
    4: "fuel pressure",
    8: "burner temperature",
    9: "oven temperature",
    17: "over range",
    **{19 + number: f"range {number} not calibrated" for number in (1, 2, 3, 4)},
}

AddressText = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class SignalEntry(Declaration):
    device: Annotated[Name, Field(min_length=1)]
    address: AddressText
    type: DataType | None = None
    order: Order | None = None
    invert: StrictBool = False
    scale: float | None = None
    raw: tuple[float, float] | None = None
    scaled: tuple[float, float] | None = None
    valid: tuple[float, float] | None = None
    readback: AddressText | None = None
    write: Literal["every-scan", "on-change"] | None = None
    step: str | None = None
    ranges: Annotated[tuple[str, ...], Field(max_length=8)] = ()
    rescales: StrictBool = False


class Dialect(Settings):
    """A `[device.NAME]` table of the map: how one make of device departs from the usual."""

    order: Literal[Order, "unknown"] = "ABCD"
    """The word order of multi-register values. An import writes `unknown` if it cannot tell."""
    single_writes: StrictBool = False
    transaction_zero: StrictBool = False
    """It answers every request with the transaction number 0."""
    max_gap: Annotated[int, Field(ge=0, le=MAX_REGISTERS)] = 0
    max_registers: Annotated[int, Field(ge=4, le=MAX_REGISTERS)] = MAX_REGISTERS
    bus_check: AddressText | None = None
    """In a field map: a spare word that keeps changing, to show the PLC that its bus works."""

    filler: str = " "
    sample_command: Annotated[str, Field(pattern=r"^S[A-Z0-9]{3}$")] = "SMGA"
    range: Literal[1, 2, 3, 4, "auto"] | None = None
    errors: dict[int, str] = _CAI_600_ERRORS
    ignore_errors: tuple[int, ...] = ()

    @field_validator("filler", mode="plain")
    @classmethod
    def _one_character(cls, filler: object) -> str:
        if not (isinstance(filler, str) and len(filler) == 1 and " " <= filler <= "~"):
            raise ValueError('is not one printable character; write it like "_"')
        return filler


DIALECT_KEYS = {
    "modbus": {
        "order",
        "single_writes",
        "transaction_zero",
        "max_gap",
        "max_registers",
        "bus_check",
    },
    "opcua": {"bus_check"},
    "ak": {"filler", "sample_command", "range", "errors", "ignore_errors"},
}


class MapFile(Settings):
    signal: dict[str, Any] = Field(default_factory=dict)
    device: dict[str, Any] = Field(default_factory=dict)


def usual_type(signal: Signal) -> DataType:
    return "bool" if signal.is_switch else "uint16" if signal.unit == "count" else "float32"


def is_set_point(signal: Signal) -> bool:
    """Whether the signal is a set point: a quantity that a device may keep in memory that wears."""
    is_labs_number = signal.is_labs_own and not signal.is_switch
    return signal.is_output and (is_labs_number or signal.name == s.TEMPERATURE_SETPOINT)


def make_point(
    signal: Signal, entry: SignalEntry, dialect: Dialect
) -> tuple[Point | None, list[str]]:
    """The point for a map entry, and all of its problems. The point is None for a bad address."""
    problems: list[str] = []
    address = _address(entry.address, problems)
    is_readable = (entry.readback or "").lower() != "none"
    readback = _address(entry.readback, problems) if entry.readback and is_readable else None
    data_type = entry.type or usual_type(signal)
    gain, offset = _scaling(signal, entry, problems)
    if signal.unit and (data_type == "bool" or entry.invert):
        problems.append("is a number; give it a numeric `type` and no `invert`")
    if signal.is_labs_own and signal.is_switch and data_type != "bool":
        problems.append(f"is a {data_type} with no `unit`; give one, or `count`")
    if address is None:
        return None, problems

    point = Point(signal, entry.device, address, data_type, "ABCD", gain, offset, entry.invert)
    order = entry.order or (dialect.order if point.words > 1 else "ABCD")
    if isinstance(address, ModbusAddress) and order != "unknown" and data_type != "bool":
        point = replace(point, order=order)
    if not problems:
        point = replace(point, valid_raw=_valid_raw(point, entry), unit=entry.unit or signal.unit)
        point = _with_writing(point, entry, problems)
        problems += [*_too_narrow(point), *_misses_its_safe_value(point)]
    point = replace(point, readback=readback, is_readable=is_readable)
    return point, [*problems, *_misplaced(point)]


def _address(text: str, problems: list[str]) -> Address | None:
    try:
        return parse_address(text)
    except ValueError as error:
        problems.append(str(error))
        return None


def _scaling(signal: Signal, entry: SignalEntry, problems: list[str]) -> tuple[float, float]:
    gain, offset = 1.0, 0.0
    if signal.unit is None or signal.unit == "count":
        kind = "true or false" if signal.is_switch else "a plain count"
        keys = [key for key in ("unit", "scale", "raw", "scaled", "valid") if getattr(entry, key)]
        if keys and (keys, entry.unit) != (["unit"], signal.unit):
            problems.append(f"is {kind}, and has no unit or scale; remove `{'`, `'.join(keys)}`")
        return gain, offset

    if (entry.raw is None) != (entry.scaled is None) or (entry.raw and entry.scale is not None):
        problems.append("give either `scale`, or both `raw` and `scaled`")
    elif entry.raw and entry.scaled:
        (raw_low, raw_high), (low, high) = entry.raw, entry.scaled
        gain = (high - low) / (raw_high - raw_low) if raw_high != raw_low else 0.0
        offset = low - gain * raw_low
    elif entry.scale is not None:
        gain = entry.scale
    if not (gain and math.isfinite(gain + offset)):
        problems.append("its scaling turns every raw value into one reading; check the numbers")
        gain, offset = 1.0, 0.0
    if entry.valid and (signal.is_output or entry.valid[0] >= entry.valid[1]):
        problems.append("`valid` is for an input, and gives the lower raw limit first")
    if entry.unit and entry.unit != signal.unit:
        try:
            unit_gain, unit_offset = conversion(entry.unit, signal.unit)
            gain, offset = gain * unit_gain, offset * unit_gain + unit_offset
        except ValueError as error:
            problems.append(str(error))
    return gain, offset


def _valid_raw(point: Point, entry: SignalEntry) -> tuple[float, float]:
    low, high = -math.inf, math.inf
    if point.signal.is_output or point.signal.unit in (None, "count"):
        return low, high
    if entry.valid:
        low, high = entry.valid
    elif entry.raw:
        first, last = sorted(entry.raw)
        low, high = first - _FAILED_BELOW * (last - first), last + _FAILED_ABOVE * (last - first)
        low, high = round(low, 9), round(high, 9)
    if not point.type.startswith("float"):
        # An input card marks a broken wire or an overflow with the end of its type's range.
        least, most = RAW_RANGES[point.type]
        low, high = max(low, least or -1), min(high, most)
    return low, high


def _with_writing(point: Point, entry: SignalEntry, problems: list[str]) -> Point:
    signal = point.signal
    if (entry.write or entry.step) and not is_set_point(signal):
        key = "write" if entry.write else "step"
        problems.append(f"`{key}` is for a set point or a lab's own numeric output; remove it")
        return point
    if entry.write:
        point = replace(point, on_change=entry.write == "on-change")
    if not (entry.step and signal.unit):
        return point
    try:
        step = parse_quantity(entry.step, signal.unit, difference=True)
    except ValueError as error:
        problems.append(f"`step`: {error}")
        return point
    if step <= 0:
        problems.append("`step` must be more than zero; correct it, or remove it")
    elif signal.is_labs_own:
        return replace(point, step=step, step_origin=signal.safe)
    elif step > _LARGEST_SETPOINT_STEP_F:
        problems.append(
            f"`step` is too coarse for a test; give {_LARGEST_SETPOINT_STEP_F:g} °F or less"
        )
    else:
        origin = conversion(point.unit or signal.unit, signal.unit)[1]
        return replace(point, step=step, step_origin=origin)
    return point


def _too_narrow(point: Point) -> Iterator[str]:
    if point.signal.unit == "count" and isinstance(point.address, NodeAddress):
        return  # The heartbeat wraps within the node's type.
    for value in _MUST_HOLD.get(point.name, ()):
        try:
            point.to_raw(value)
        except ValueError:
            mend = 'use type = "uint16"' if point.signal.unit == "count" else "check its scaling"
            yield f"must be able to hold {value:,}, and as {point.type} it cannot; {mend}"


def _misses_its_safe_value(point: Point) -> Iterator[str]:
    signal = point.signal
    sent = point.from_raw(point.rounded(point.as_transmitted(signal.safe)))
    if signal.is_labs_own and signal.is_output and not point.is_safe_at(sent):
        yield f"as {point.type} it cannot be set to its safe value exactly; check its scaling"


def _misplaced(point: Point) -> Iterator[str]:
    address, is_output = point.address, point.signal.is_output
    if (point.readback or not point.is_readable) and not is_output:
        yield "is an input, and has no `readback`; remove it"
    elif point.readback and (
        type(point.readback) is not type(address) or isinstance(address, AkAddress)
    ):
        yield f"{address} cannot be read back at {point.readback}; correct or remove `readback`"
    if point.type.startswith("bcd") and not isinstance(address, ModbusAddress):
        yield f"{point.type} is for Modbus registers; give the type of the number that is sent"
    if isinstance(address, AkAddress):
        yield from _misplaced_on_analyser(point, address)
    if isinstance(address, ModbusAddress) and is_output and address.table not in WRITABLE_TABLES:
        yield f"is an output, and {address} cannot be written; use coil or holding"
    for place in (address, point.readback):
        if not isinstance(place, ModbusAddress):
            continue
        if (place.table in BIT_TABLES or place.bit is not None) and point.type != "bool":
            yield f"{place} is one bit, and cannot hold a {point.type}; use a register"
        elif place.offset + point.words > 0x10000:
            yield f"a {point.type} at {place} runs past the last register"


def _misplaced_on_analyser(point: Point, address: AkAddress) -> Iterator[str]:
    signal = point.signal
    if signal.name not in (*_AK_OUTPUTS, s.FID_READY) and (
        signal.is_output or signal.unit in (None, "count")
    ):
        yield "an analyser has only readings, `fid_ready` and the two gases; put this on the PLC"
    elif signal.is_output != address.code.startswith("S"):
        wanted = "a command, which starts with S" if signal.is_output else "a query, with an A"
        yield f"{address.code} will not do; it needs {wanted}"
    elif signal.name == s.FID_READY and address.code != "ASTF":
        yield f'comes from the list of errors; write "ASTF K{address.channel}"'
    elif point.invert:
        yield "cannot be inverted on an analyser; remove `invert`"
