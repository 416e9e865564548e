"""The map file, which ties each signal to a device and an address."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from plc_maps.address import (
    BIT_TABLES,
    WRITABLE_TABLES,
    ModbusAddress,
    NodeAddress,
    parse_address,
)
from plc_maps.point import DataType, Order, Point
from plc_maps.problems import BadInput, suggest
from plc_maps.schema import Name, Settings, read_toml, validate
from plc_maps.signals import SIGNALS, Signal
from plc_maps.units import conversion

SHIPPED_MAPS = Path(__file__).parent / "maps"


class SignalEntry(Settings):
    device: Name
    address: str
    type: DataType | None = None
    order: Order = "ABCD"
    unit: str | None = None
    invert: bool = False


class MapFile(Settings):
    signal: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class CellMap:
    source: str
    points: Mapping[str, Point]
    """In the order of the signal catalogue, whatever the order of the file."""
    table: Mapping[str, Any]
    """The file as it was read, for the record."""

    @property
    def inputs(self) -> list[str]:
        return [name for name, point in self.points.items() if not point.signal.is_output]

    @property
    def outputs(self) -> list[str]:
        return [name for name, point in self.points.items() if point.signal.is_output]

    @property
    def devices(self) -> list[str]:
        return sorted({point.device for point in self.points.values()})

    def on(self, device: str) -> list[Point]:
        return [point for point in self.points.values() if point.device == device]

    def protocol(self, device: str) -> str:
        return "opcua" if isinstance(self.on(device)[0].address, NodeAddress) else "modbus"

    def without(self, names: Iterable[str]) -> "CellMap":
        dropped = set(names)
        kept = {name: entry for name, entry in self.table["signal"].items() if name not in dropped}
        return parse_map({**self.table, "signal": kept}, self.source)


def load_map(path: Path) -> CellMap:
    return parse_map(read_toml(path), str(path))


def shipped_map(name: str) -> CellMap:
    return parse_map(read_toml(SHIPPED_MAPS / f"{name}.toml"), name)


def parse_map(table: Mapping[str, Any], source: str) -> CellMap:
    points, problems = {}, list[str]()
    for name, entry in validate(MapFile, table, source).signal.items():
        key = f"signal.{name}"
        try:
            if name not in SIGNALS:
                raise ValueError(f"unknown signal; {suggest(name, SIGNALS)}")
            points[name] = _point(SIGNALS[name], validate(SignalEntry, entry, source, key))
        except BadInput as error:
            problems += error.problems
        except ValueError as error:
            problems.append(f"{source}: {key}: {error}")
    problems += [f"{source}: {clash}" for clash in _clashes(points.values())]
    if problems:
        raise BadInput(*problems)
    return CellMap(source, {name: points[name] for name in SIGNALS if name in points}, table)


def _point(signal: Signal, entry: SignalEntry) -> Point:
    address = parse_address(entry.address)
    usual: DataType = "uint16" if signal.unit == "count" else "float32"
    data_type = entry.type or ("bool" if signal.is_switch else usual)
    gain, offset = 1.0, 0.0
    if signal.unit is None:
        if entry.unit:
            raise ValueError("is true or false, and has no unit; remove `unit`")
    elif data_type == "bool" or entry.invert:
        raise ValueError("is a number; give it a numeric `type` and no `invert`")
    elif entry.unit and entry.unit != signal.unit:
        gain, offset = conversion(entry.unit, signal.unit)
    valid = (-math.inf, math.inf)
    point = Point(
        signal, entry.device, address, data_type, entry.order, gain, offset, entry.invert, valid
    )
    if isinstance(address, ModbusAddress):
        if signal.is_output and address.table not in WRITABLE_TABLES:
            raise ValueError(f"is an output, and {address} cannot be written; use coil or holding")
        if (address.table in BIT_TABLES or address.bit is not None) and data_type != "bool":
            raise ValueError(f"{address} is one bit, and cannot hold a {data_type}; use a register")
        if address.offset + point.words > 0x10000:
            raise ValueError(f"a {data_type} at {address} runs past the last register")
    return point


def _clashes(points: Iterable[Point]) -> Iterator[str]:
    mixed = set()
    for one, other in combinations(points, 2):
        if one.device != other.device:
            continue
        if type(one.address) is not type(other.address):
            mixed.add(one.device)
        elif _overlap(one, other):
            yield f"signal.{other.name}: {other.address} overlaps {one.place}; move one of them"
    for device in sorted(mixed):
        yield f"device `{device}` has addresses of two protocols; give each a device of its own"


def _overlap(one: Point, other: Point) -> bool:
    a, b = one.address, other.address
    if not (isinstance(a, ModbusAddress) and isinstance(b, ModbusAddress)):
        return a == b
    if a.table != b.table or (a.bit is not None and b.bit is not None and a.bit != b.bit):
        return False
    return a.offset < b.offset + other.words and b.offset < a.offset + one.words
