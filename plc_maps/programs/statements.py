"""What the program does in each cycle. It is the same on every PLC.

Each signal has two variables: `in_` and `report_` for an input, `cmd_` and `out_` for an output.
"""

from collections.abc import Iterator

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK
from shedctl.plc_maps.maps.terminals import plc_device
from shedctl.plc_maps.programs import structured_text as st
from shedctl.plc_maps.wire.point import RAW_RANGES, Point

FIRST_SETPOINT_F = 80.0
WORKING_VARIABLES = (
    "guard : ShedGuard;",
    "field_ok : BOOL;",
    "known : BOOL;",
    "raw : REAL;",
    "value : REAL;",
    "huge : REAL := 3.0E38;",
    "unknown : REAL;",
    f"setpoint : REAL := {st.real(FIRST_SETPOINT_F)};",
)
_ROUNDS_UP = 2**-23
"""The share taken off an integer type's highest value.

A REAL cannot hold the top of a 32-bit type exactly, and would round it up out of range.
"""


def station_variable(point: Point) -> str:
    return f"{'cmd' if point.signal.is_output else 'report'}_{point.name}"


def field_variable(point: Point) -> str:
    return f"{'out' if point.signal.is_output else 'in'}_{point.name}"


def statements(station_map: CellMap, field: CellMap) -> Iterator[str]:
    """The statements of one cycle, a paragraph at a time."""
    station = {point.name: point for point in station_map.on(plc_device(station_map))}
    if BUS_CHECK.name in field.points:
        yield "bus(returned := in_bus_check);\nout_bus_check := bus.count;\nfield_ok := bus.ok;"
    else:
        yield "field_ok := field_bus_ok;"
    yield "\n".join(_guard(station, field))
    for name in field.outputs:
        if name != BUS_CHECK.name:
            yield "\n".join(_output(field.points[name], station.get(name)))
    yield "hazard_power := guard.obeying;"
    yield (
        st.comment("A number that is not known is reported as infinity, or as its type's highest.")
        + "\nunknown := huge * huge;"
    )
    for name in field.inputs:
        if name in station:
            yield "\n".join(_input(field.points[name], station[name]))


def _guard(station: dict[str, Point], field: CellMap) -> Iterator[str]:
    def commanded(name: str) -> str:
        return st.is_on(f"cmd_{name}", station[name]) if name in station else "FALSE"

    heartbeat, echo = st.type_of(station[s.HEARTBEAT]), st.type_of(station[s.HEARTBEAT_ECHO])
    yield from _measure(field.points[s.GAS_LEL])
    yield "guard("
    yield f"  heartbeat := {st.converted('cmd_heartbeat', heartbeat, 'UINT')},"
    yield f"  ride_through := {commanded(s.RIDE_THROUGH)},"
    yield f"  reset := {commanded(s.PLC_RESET)},"
    yield "  gas_pct_lel := value,"
    yield "  gas_detector_ok := known,"
    yield f"  estop_released := {st.is_on('in_estop_ok', field.points[s.ESTOP_OK])},"
    yield "  field_ok := field_ok);"
    yield ""
    yield st.comment(
        "The program makes the echo, not the network card, so a stopped program shows."
    )
    yield f"report_heartbeat_echo := {st.converted('cmd_heartbeat', heartbeat, echo)};"
    for name, state in ((s.PLC_TRIPPED, "guard.tripped"), (s.FIELD_OK, "field_ok")):
        if name in station:
            yield st.set_switch(f"report_{name}", station[name], state)


def _heading(point: Point) -> str:
    signal = point.signal
    unit = f", in {signal.unit}" if signal.unit not in (None, "count") else ""
    return st.comment(f"{signal.name}: {signal.meaning}{unit}")


def _output(terminal: Point, command: Point | None) -> Iterator[str]:
    """The statements that drive an output terminal. With no command, it stays at its safe value."""
    signal, out = terminal.signal, field_variable(terminal)
    allowed = "guard.holding" if signal.rides_through else "guard.obeying"
    yield _heading(terminal)
    if signal.is_switch:
        level = "TRUE" if signal.safe else "FALSE"
        if command:
            wanted = st.is_on(station_variable(command), command)
            level = f"NOT {allowed} OR {wanted}" if signal.safe else f"{allowed} AND {wanted}"
        yield st.set_switch(out, terminal, level)
        return
    is_setpoint = signal.name == s.TEMPERATURE_SETPOINT
    if not is_setpoint:
        yield f"value := {st.real(signal.safe)};"
    if command:
        raw = st.converted(station_variable(command), st.type_of(command), "REAL")
        if is_setpoint:
            yield f"value := {st.from_raw(raw, command)};"
            yield f"IF {allowed} AND value >= 1.0 THEN setpoint := value; END_IF;"
        else:
            yield f"IF {allowed} THEN value := {st.from_raw(raw, command)}; END_IF;"
    yield f"{out} := {_saturated('setpoint' if is_setpoint else 'value', terminal)};"


def _input(terminal: Point, report: Point) -> Iterator[str]:
    variable = station_variable(report)
    yield _heading(terminal)
    if terminal.signal.is_switch:
        yield st.set_switch(variable, report, st.is_on(field_variable(terminal), terminal))
        return
    kind = st.type_of(report)
    if terminal.signal.unit == "count":
        yield f"{variable} := {st.converted(field_variable(terminal), st.type_of(terminal), kind)};"
        return
    failed = st.converted("unknown", "REAL", kind) if "REAL" in kind else RAW_RANGES[report.type][1]
    yield from _measure(terminal)
    yield f"IF known THEN {variable} := {_saturated('value', report)};"
    yield f"ELSE {variable} := {failed}; END_IF;"


def _measure(terminal: Point) -> Iterator[str]:
    """Statements that put the reading in `value`, and whether it is valid in `known`."""
    low, high = max(terminal.valid_raw[0], -3e38), min(terminal.valid_raw[1], 3e38)
    yield f"raw := {st.converted(field_variable(terminal), st.type_of(terminal), 'REAL')};"
    yield f"known := field_ok AND raw > {st.real(low)} AND raw < {st.real(high)};"
    yield f"value := {st.from_raw('raw', terminal)};"


def _saturated(value: str, point: Point) -> str:
    """An expression for the value as this point's raw type, limited to that type's range."""
    raw, kind = st.to_raw(value, point), st.type_of(point)
    if "REAL" not in kind:
        low, high = RAW_RANGES[point.type]
        raw = f"LIMIT({st.real(low)}, {raw}, {st.real(high - int(high * _ROUNDS_UP))})"
    return st.converted(raw, "REAL", kind)
