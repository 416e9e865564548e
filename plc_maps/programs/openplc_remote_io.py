"""The field map as one of OpenPLC's slave devices: its settings, and where its terminals appear."""

import re
from collections.abc import Iterator

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK
from shedctl.plc_maps.wire.address import BIT_TABLES, WRITABLE_TABLES, ModbusAddress, Table
from shedctl.plc_maps.wire.blocks import plan_blocks
from shedctl.plc_maps.wire.endpoint import Endpoint, SerialLine, Socket
from shedctl.plc_maps.wire.point import Point

POLLING_MS, TIMEOUT_MS = 20, 300

_FIRST = 100
"""Remote I/O appears from %IX100.0, %QX100.0, %IW100 and %QW100."""
_MOST_BITS = 400
_SETTINGS: dict[Table, str] = {
    "discrete": "Discrete_Inputs",
    "coil": "Coils",
    "input": "Input_Registers",
    "holding": "Holding_Registers",
}


class RemoteIoSettings:
    def __init__(self, field: CellMap) -> None:
        """Raises `BadInput` for a field map that OpenPLC could not poll."""
        self._runs: dict[Table, range] = dict.fromkeys(_SETTINGS, range(0))
        problems = list(_unreachable(field))
        for block in () if problems else plan_blocks(field.points.values()):
            if self._runs[block.table] or block.count > _MOST_BITS:
                problems.append(
                    f"signal.{block.names[0]}: OpenPLC moves each table in one request, and "
                    f"{block} would need another; close the gap, or map fewer signals"
                )
            self._runs[block.table] = range(block.start, block.start + block.count)
        if problems:
            raise BadInput(*(f"{field.source}: {problem}" for problem in problems))
        self._check = _address(field.points[BUS_CHECK.name]).offset

    @property
    def returned_count(self) -> str:
        """Where `bus_check` is read back. Holding registers come after the input registers."""
        return f"%IW{_FIRST + len(self._runs['input'])}"

    def locations(self, point: Point) -> Iterator[str]:
        address = _address(point)
        index = address.offset - self._runs[address.table].start
        side = "Q" if point.signal.is_output else "I"
        if address.table in BIT_TABLES:
            yield f"%{side}X{_FIRST + index // 8}.{index % 8}"
        else:
            yield from (f"%{side}W{_FIRST + index + word}" for word in range(point.words))

    def text(self, endpoint: Endpoint) -> str:
        """The text of `mbconfig.cfg`, which the runtime reads as it starts."""
        wire = _reachable(endpoint.wire)
        keys: dict[str, object] = {"name": "shed", "slave_id": endpoint.unit}
        if isinstance(wire, SerialLine):
            keys |= {"protocol": "RTU", "address": wire.path, "RTU_Baud_Rate": wire.baud}
            keys |= {"RTU_Parity": wire.parity, "RTU_Data_Bits": wire.bits}
            keys |= {"RTU_Stop_Bits": wire.stop}
        else:
            keys |= {"protocol": "TCP", "address": wire.host, "IP_Port": wire.port}
        runs = {_SETTINGS[table]: run for table, run in self._runs.items()}
        runs["Holding_Registers_Read"] = range(self._check, self._check + 1)
        for name, run in runs.items():
            keys |= {f"{name}_Start": run.start, f"{name}_Size": len(run)}
        settings = {"Num_Devices": 1, "Polling_Period": POLLING_MS, "Timeout": TIMEOUT_MS}
        lines = (settings | {f"device0.{key}": value for key, value in keys.items()}).items()
        return "".join(f'{key} = "{value}"\n' for key, value in lines)


def _address(point: Point) -> ModbusAddress:
    assert isinstance(point.address, ModbusAddress)
    return point.address


def _reachable(wire: Socket | SerialLine) -> Socket | SerialLine:
    if isinstance(wire, SerialLine):
        if not re.fullmatch(r"[\w/.:-]{1,99}", wire.path, re.ASCII):
            raise BadInput("--remote-io: OpenPLC could not read that path; give a plainer one")
    elif not (wire.port and re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3}){3}", wire.host)):
        raise BadInput("--remote-io: OpenPLC needs an IPv4 address and a port, like 192.0.2.5:5021")
    return wire


def _unreachable(field: CellMap) -> Iterator[str]:
    [device] = field.devices
    if field.protocol(device) != "modbus":
        yield "OpenPLC polls its remote I/O over Modbus only; give the map Modbus addresses"
        return
    if BUS_CHECK.name not in field.points:
        yield (
            f"device.{device}.bus_check: is missing, and OpenPLC has no other way to learn that "
            "its field bus has dropped; give a spare holding register beside the outputs"
        )
    for name, point in field.points.items():
        address = _address(point)
        if not point.signal.is_output and address.table in WRITABLE_TABLES:
            yield f"signal.{name}: for OpenPLC, put an input in the `discrete` or `input` table"
        elif address.bit is not None:
            yield f"signal.{name}: for OpenPLC, give a switch a bit's table or a whole register"
        elif point.type.startswith("float") or point.words > 2 or point.order in ("BADC", "DCBA"):
            yield f"signal.{name}: for OpenPLC, give a whole number of 16 or 32 bits, unswapped"
