"""The target for any PLC: named variables, and a list that says what to tie each one to."""

import csv
import io
from collections.abc import Iterator
from typing import NamedTuple

from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK
from shedctl.plc_maps.maps.terminals import plc_device
from shedctl.plc_maps.programs import structured_text as st
from shedctl.plc_maps.programs.program import PROGRAM_FILE, program_text, require_exportable
from shedctl.plc_maps.programs.statements import field_variable, station_variable
from shedctl.plc_maps.wire.address import ModbusAddress
from shedctl.plc_maps.wire.point import Point

_HAZARD_POWER = "feeds any pump or valve that another device commands"
_BUS_OK = "from the PLC's own diagnostics: every terminal is in reach"


class _Row(NamedTuple):
    variable: str
    type: str
    direction: str
    """Input or output, as the PLC's program sees it."""
    side: str
    meaning: str
    address: str = ""
    order: str = ""
    unit: str = ""
    gain: float | None = None
    bias: float | None = None
    inverted: str = ""


def generic_files(station_map: CellMap, field: CellMap) -> dict[str, str]:
    require_exportable(station_map, field)
    rows = list(_rows(station_map, field))
    declarations = [
        st.block(
            f"VAR_{direction.upper()}",
            (f"{row.variable} : {row.type};" for row in rows if row.direction == direction),
        )
        for direction in ("input", "output")
    ]
    io_list = io.StringIO()
    writer = csv.writer(io_list, lineterminator="\n")
    writer.writerows([_Row._fields, *([_as_text(cell) for cell in row] for row in rows)])
    return {
        PROGRAM_FILE: program_text(station_map, field, declarations),
        "io-list.csv": io_list.getvalue(),
    }


def _rows(station_map: CellMap, field: CellMap) -> Iterator[_Row]:
    for point in station_map.on(plc_device(station_map)):
        yield _row(station_variable(point), point, not point.signal.is_output, "controller")
    for point in field.points.values():
        yield _row(field_variable(point), point, point.signal.is_output, "field")
    if check := field.points.get(BUS_CHECK.name):
        yield _row("in_bus_check", check, False, "field")
    else:
        yield _Row("field_bus_ok", "BOOL", "input", "field", _BUS_OK)
    yield _Row("hazard_power", "BOOL", "output", "field", _HAZARD_POWER)


def _row(variable: str, point: Point, is_output: bool, side: str) -> _Row:
    signal, direction = point.signal, "output" if is_output else "input"
    row = _Row(variable, st.type_of(point), direction, side, signal.meaning, str(point.address))
    if signal.is_switch:
        return row._replace(inverted="yes" if point.invert else "no")
    has_order = isinstance(point.address, ModbusAddress) and (point.words, point.order) != (
        1,
        "ABCD",
    )
    return row._replace(
        order=point.order * has_order, unit=signal.unit or "", gain=point.gain, bias=point.offset
    )


def _as_text(cell: object) -> object:
    """Guard a cell, so that a spreadsheet does not run a lab's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
