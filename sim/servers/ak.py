"""A gas analyser on the AK protocol, over TCP or a serial line, with the commands of a map."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from pymodbus.transport.serialtransport import create_serial_connection

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.map_file import Dialect
from shedctl.plc_maps.wire.address import AkAddress
from shedctl.plc_maps.wire.ak import UNKNOWN_CODE, Frame, take_frame
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket
from shedctl.plc_maps.wire.point import Point
from shedctl.sim.cell.cell import Cell
from shedctl.sim.instruments.fid import RANGES_PPMC

_NO_FLAME, _OVER_RANGE = "1", "17"
_RANGES = [f"M{number}" for number in range(1, len(RANGES_PPMC) + 1)]


class AkServer:
    def __init__(
        self, cell: Cell, points: Sequence[Point], dialect: Dialect, endpoint: Endpoint
    ) -> None:
        self.cell, self.endpoint = cell, endpoint
        self.is_remote = False
        """It starts in manual mode: it measures and answers queries, but refuses commands."""
        self.is_standing_by = False
        self.fixed_range: str | None = None
        self.connections: set[asyncio.BaseTransport] = set()
        self._dialect = dialect
        addresses = [(cast(AkAddress, point.address), point) for point in points]
        self._channels = {"K0"} | {f"K{address.channel}" for address, _ in addresses}
        self._gases = {address.code: p.name for address, p in addresses if p.signal.is_output}
        self._readings: dict[tuple[str, str], dict[int, Point]] = {}
        for address, point in addresses:
            if not point.signal.is_switch:
                query = address.code, f"K{address.channel}"
                self._readings.setdefault(query, {})[address.field] = point
        self._listener: asyncio.Server | None = None

    @property
    def url(self) -> str:
        return self.endpoint.url

    async def start(self) -> None:
        loop, wire = asyncio.get_running_loop(), self.endpoint.wire
        if isinstance(wire, Socket):
            self._listener = await loop.create_server(self._session, wire.host, wire.port)
            port = self._listener.sockets[0].getsockname()[1]
            self.endpoint = replace(self.endpoint, wire=Socket(wire.host, port))
            return
        line = wire.path, wire.baud, wire.bits, wire.parity, wire.stop
        try:
            transport, _ = await create_serial_connection(loop, self._session, *line)
        except Exception as error:  # pyserial lets termios's own error through.
            raise OSError(error) from None
        self.connections.add(transport)

    async def stop(self) -> None:
        if self._listener:
            self._listener.close()
        for transport in list(self.connections):
            transport.close()

    def answer(self, request: Frame) -> bytes:
        channel, *data = request.words or ("",)
        words: list[str] | None
        if channel not in self._channels:
            words = ["NA" if channel.startswith("K") else "SE"]
        elif request.code.startswith("A"):
            words = self._query(request.code, channel)
        else:
            words = self._command(request.code, data)
        code, status = UNKNOWN_CODE if words is None else request.code, len(self._errors())
        return Frame(code, (str(status), *(words or ()))).encode(self._dialect.filler)

    def _session(self) -> asyncio.Protocol:
        return _Session(self)

    def _query(self, code: str, channel: str) -> list[str] | None:
        if points := self._readings.get((code, channel)):
            values = [self._reading(points.get(field + 1)) for field in range(max(points))]
            return [*values, str(round(10 * self.cell.plant.time_s))]
        if code == "ASTZ":
            gas = next((code for code, name in self._gases.items() if self.cell.commands[name]), "")
            return [
                "SREM" if self.is_remote else "SMAN",
                "STBY" if self.is_standing_by else gas or self._dialect.sample_command,
                "SARA" if self.fixed_range else "SARE",
            ]
        limits = zip(_RANGES, RANGES_PPMC, strict=True)
        return {
            "ASTF": self._errors(),
            "AEMB": [self._range()],
            "AMBE": [word for name, ppmc in limits for word in (name, f"{ppmc:g}")],
            "AKEN": ["SIMULATED-FID"],
        }.get(code)

    def _command(self, code: str, data: list[str]) -> list[str] | None:
        if code in ("SREM", "SMAN"):
            self.is_remote = code == "SREM"
            return []
        gases = ("STBY", self._dialect.sample_command, *self._gases)
        if code not in (*gases, "SEMB", "SARE", "SARA"):
            return None
        if not self.is_remote:
            return ["OF"]
        if code in gases:
            self.is_standing_by = code == "STBY"
            self.cell.commands.update({name: gas == code for gas, name in self._gases.items()})
        elif code != "SEMB":
            self.fixed_range = self._range() if code == "SARA" else None
        elif len(data) == 1 and data[0] in _RANGES:
            self.fixed_range = data[0]
        else:
            return ["DF"]
        return []

    def _reading(self, point: Point | None) -> str:
        if point is None or (point.name == s.HC and self.is_standing_by):
            return "0.0"
        value = self.cell.inputs[point.name]
        raw = point.rounded(point.as_transmitted(value))
        is_valid = point.from_raw(raw) is not None and not (point.name == s.HC and self._is_over())
        return repr(raw) if is_valid else "#9999"

    def _range(self) -> str:
        return self.fixed_range or _RANGES[RANGES_PPMC.index(self.cell.instruments.fid.range_ppmc)]

    def _is_over(self) -> bool:
        if not self.fixed_range:
            return False
        return (self.cell.inputs[s.HC] or 0) > RANGES_PPMC[_RANGES.index(self.fixed_range)]

    def _errors(self) -> list[str]:
        return [_NO_FLAME] * (not self.cell.inputs[s.FID_READY]) + [_OVER_RANGE] * self._is_over()


class _Session(asyncio.Protocol):
    def __init__(self, server: AkServer) -> None:
        self._server, self._buffer = server, bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._server.connections.add(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while request := take_frame(self._buffer):
            self._transport.write(self._server.answer(request))
