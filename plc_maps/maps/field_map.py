"""The field map: where a PLC finds the terminals. It has the format of any other map."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.cell_map import CellMap, load_map, parse_map
from shedctl.plc_maps.maps.clashes import clashes
from shedctl.plc_maps.maps.map_text import declaration, map_text
from shedctl.plc_maps.maps.terminals import plc_device, terminals
from shedctl.plc_maps.signals import PLC_SIGNALS, Signal
from shedctl.plc_maps.wire.address import ModbusAddress, parse_address
from shedctl.plc_maps.wire.point import Point

USUAL_FIELD_URL = "modbus-tcp://127.0.0.1:5021?unit=1"
BUS_CHECK = Signal("bus_check", "a count that shows the field bus to work", True, "count", 0)
GUARD_TERMINALS = (s.GAS_LEL, s.ESTOP_OK)
"""The PLC trips on these, so it needs their terminals wherever the controller reads them."""

_ONE_WORD = {
    "°F": ("int16", 0.01),
    "inHg": ("uint16", 0.001),
    "inH2O": ("int16", 0.002),
    "%": ("int16", 0.01),
    "gal/min": ("int16", 0.001),
}
"""The type and scale of each unit that fits in one word.

The other units take two words: one could not hold both a clean enclosure and a trip point.
"""
_PREAMBLE = """\
# The cell's terminals as one remote I/O module: switches are bits, and numbers are scaled words.
# A number of two words has its high word first. A failed sensor gives its type's highest value.
# The PLC may write a count to `bus_check` and read it back, to learn that the field bus works.
"""


def as_words(signal: Signal) -> dict[str, Any]:
    """The `type` and `scale` that carry a signal as an integer, finely enough to judge a test."""
    if signal.is_switch:
        return {"type": "bool"}
    if signal.unit == "count":
        return {"type": "int32" if signal.is_labs_own else "uint16"}
    if signal.is_labs_own:
        return {"type": "int32", "scale": 0.001}
    data_type, scale = _ONE_WORD.get(signal.unit or "", ("int32", 0.0001))
    return {"type": data_type, "scale": scale}


def field_map_text(station_map: CellMap) -> str:
    """The shipped field map, for the signals that this station's PLC carries."""
    wanted = {*GUARD_TERMINALS, *(point.name for point in terminals(station_map))}
    taken, entries = Counter(holding=1), {}
    for signal in (signal for name, signal in station_map.signals.items() if name in wanted):
        tables = ("discrete", "coil") if signal.is_switch else ("input", "holding")
        table, words = tables[signal.is_output], as_words(signal)
        place = {"device": "io", "address": f"{table}:{taken[table]}"}
        entries[signal.name] = declaration(signal) | place | words
        taken[table] += 2 if words["type"] == "int32" else 1
    file = {"device": {"io": {"bus_check": "holding:0"}}, "signal": entries}
    return map_text(_PREAMBLE, file, station_map.signals)


def shipped_field_map(station_map: CellMap) -> CellMap:
    return _checked(parse_map(tomllib.loads(field_map_text(station_map)), "the shipped field map"))


def load_field_map(path: Path) -> CellMap:
    return _checked(load_map(path))


def _checked(field: CellMap) -> CellMap:
    """Check a field map, and add a point for its `bus_check` if the file gives one."""
    problems = [
        f"signal.{name}: is the PLC's own, and has no terminal; remove it from a field map"
        for name in field.points
        if name in PLC_SIGNALS
    ]
    device, *others = field.devices
    if others:
        problems.append(f"has signals on `{device}` and `{others[0]}`; a field map has one device")
    elif field.protocol(device) == "ak":
        problems.append("has an analyser's addresses; a field map is on Modbus or OPC UA")
    elif text := field.dialect(device).bus_check:
        try:
            check = _bus_check(field, device, text)
            field = replace(field, points={**field.points, check.name: check})
        except ValueError as error:
            problems.append(f"device.{device}.bus_check: {error}")
    if problems:
        raise BadInput(*(f"{field.source}: {problem}" for problem in problems))
    return field


def _bus_check(field: CellMap, device: str, text: str) -> Point:
    address = parse_address(text)
    if isinstance(address, ModbusAddress) and (address.table, address.bit) != ("holding", None):
        raise ValueError(f"{address} cannot hold a count that is written; give a holding register")
    check = Point(BUS_CHECK, device, address, "uint16")
    if any(clashes([*field.points.values(), check])):
        raise ValueError(f"{address} is not free on this device; give a spare address")
    return check


def require_fit(station_map: CellMap, field: CellMap) -> None:
    """Raises `BadInput` unless one PLC could stand between these two maps."""
    if s.HEARTBEAT not in station_map.points:
        raise BadInput(
            f"{station_map.source}: has no `{s.HEARTBEAT}`; give the station's map, not the field's"
        )
    if problems := list(_misfits(station_map, field)):
        raise BadInput(*(f"{field.source}: {problem}" for problem in problems))


def _misfits(station_map: CellMap, field: CellMap) -> Iterator[str]:
    carried = [point.name for point in terminals(station_map)]
    for name in dict.fromkeys([*GUARD_TERMINALS, *carried]):
        if name not in field.points:
            yield f"signal.{name}: is missing, and the PLC needs a terminal for it; add it"
    for name, point in field.points.items():
        if not (other := station_map.points.get(name)):
            continue
        if replace(point.signal, meaning="") != replace(other.signal, meaning=""):
            yield (
                f"signal.{name}: is declared otherwise in {station_map.source}; give both the "
                "same `direction`, `unit` and `safe`"
            )
        elif point.signal.is_output and other.device != plc_device(station_map):
            yield f"signal.{name}: is commanded by `{other.device}`, not by the PLC; remove it"
