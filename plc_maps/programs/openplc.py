"""The target for the OpenPLC v3 runtime: located variables, and a station map that fits them.

Its Modbus server shows %QWn as holding register n, %MWn as 1024 + n, and %MDn as the two from
2048 + 2n. Commands go in %QW, which is never stored across a restart, beyond the words that
remote I/O takes. Reports of one word count down from the end of %MW and those of two count up from
the start of %MD, so that one request reads them all.
"""

import tomllib
from collections.abc import Iterator
from itertools import count
from typing import Any

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap, parse_map
from shedctl.plc_maps.maps.field_map import as_words
from shedctl.plc_maps.maps.map_text import declaration, map_text
from shedctl.plc_maps.maps.terminals import plc_device
from shedctl.plc_maps.programs import structured_text as st
from shedctl.plc_maps.programs.openplc_remote_io import RemoteIoSettings
from shedctl.plc_maps.programs.program import PROGRAM_FILE, program_text, require_exportable
from shedctl.plc_maps.programs.statements import field_variable, station_variable
from shedctl.plc_maps.signals import Signal
from shedctl.plc_maps.wire.address import ModbusAddress
from shedctl.plc_maps.wire.endpoint import Endpoint
from shedctl.plc_maps.wire.point import Point

MAP_FILE = "openplc-map.toml"

_FIRST_COMMAND, _FIRST_MW, _FIRST_MD = 500, 1024, 2048
_PREAMBLE = f"""\
# The station's map for {PROGRAM_FILE} on OpenPLC v3. `shedctl plc export` wrote the two together.
# To change a signal, change the map that they were written from, and export both again.
"""


def openplc_files(station_map: CellMap, field: CellMap, remote_io: Endpoint) -> dict[str, str]:
    require_exportable(station_map, field)
    settings = RemoteIoSettings(field)
    text = map_text(_PREAMBLE, _fitted_table(station_map), station_map.signals)
    fitted = parse_map(tomllib.loads(text), MAP_FILE)

    variables = _Variables()
    for point in fitted.on(plc_device(fitted)):
        is_read = point.signal.is_output
        variables.add(station_variable(point), point, _station_locations(point), is_read)
    for point in field.points.values():
        is_read = not point.signal.is_output
        variables.add(field_variable(point), point, settings.locations(point), is_read)
    variables.located += [
        f"in_bus_check AT {settings.returned_count} : UINT;",
        f"hazard_power AT %QX0.0 : BOOL;  {st.comment('For pumps that another device commands.')}",
    ]
    declarations = [
        st.block("VAR", lines) for lines in (variables.located, variables.wide) if lines
    ]
    return {
        PROGRAM_FILE: program_text(fitted, field, declarations, variables.joins, variables.splits),
        "mbconfig.cfg": settings.text(remote_io),
        MAP_FILE: text,
    }


def _fitted_table(station_map: CellMap) -> dict[str, Any]:
    """The station's map with the PLC's signals at OpenPLC's addresses. Other devices' stay put."""
    device, entries = plc_device(station_map), dict(station_map.table["signal"])
    commands, words, doubles = count(_FIRST_COMMAND), count(_FIRST_MD - 1, -1), count(_FIRST_MD, 2)
    on_plc = {s.FIELD_OK, *(point.name for point in station_map.on(device))}
    for signal in (signal for name, signal in station_map.signals.items() if name in on_plc):
        keys = _carried_as(signal)
        is_wide = keys["type"].endswith("32")
        offset = next(commands if signal.is_output else doubles if is_wide else words)
        if signal.is_output and is_wide:
            next(commands)
        place = {"device": device, "address": f"holding:{offset}"}
        entries[signal.name] = declaration(signal) | place | keys
    dialects = {**station_map.table.get("device", {}), device: {}}
    ordered = {name: entries[name] for name in station_map.signals if name in entries}
    return {"device": dialects, "signal": ordered}


def _carried_as(signal: Signal) -> dict[str, Any]:
    is_reading = not (signal.is_output or signal.is_switch or signal.unit == "count")
    return {"type": "float32"} if is_reading else as_words(signal)


def _station_locations(point: Point) -> Iterator[str]:
    assert isinstance(point.address, ModbusAddress)
    offset = point.address.offset
    if offset >= _FIRST_MD:
        yield f"%MD{(offset - _FIRST_MD) // 2}"
    elif offset >= _FIRST_MW:
        yield f"%MW{offset - _FIRST_MW}"
    else:
        yield from (f"%QW{offset + word}" for word in range(point.words))


class _Variables:
    """The program's variables, and the statements that join and split two-word numbers.

    OpenPLC moves single words, so such a number is joined before use, or split after it.
    """

    def __init__(self) -> None:
        self.located: list[str] = []
        self.wide: list[str] = []
        self.joins: list[str] = []
        self.splits: list[str] = []

    def add(self, name: str, point: Point, locations: Iterator[str], is_read: bool) -> None:
        kind, places = st.type_of(point), list(locations)
        if len(places) == 1:
            self.located.append(f"{name} AT {places[0]} : {kind};")
            return
        high, low = f"high_{name}", f"low_{name}"
        halves = (high, low) if point.order == "ABCD" else (low, high)
        self.located += [f"{half} AT {at} : WORD;" for half, at in zip(halves, places, strict=True)]
        self.wide.append(f"{name} : {kind};")
        if is_read:
            joined = f"SHL(WORD_TO_DWORD({high}), 16) OR WORD_TO_DWORD({low})"
            self.joins.append(f"{name} := DWORD_TO_{kind}({joined});")
        else:
            self.splits.append(f"{high} := DWORD_TO_WORD(SHR({kind}_TO_DWORD({name}), 16));")
            self.splits.append(f"{low} := DWORD_TO_WORD({kind}_TO_DWORD({name}));")
