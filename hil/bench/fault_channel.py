"""Faults by hand, on a simulator that is running. The channel is apart from the PLC's protocol.

It listens on loopback only. A request and its reply are each one line of JSON.
"""

import asyncio
import json
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing, suppress
from typing import Any, Literal

from shedctl.hil.bench.faults import Fault, Schedule, add_cell_fault
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import Settings, validate
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.faults import CELL_FAULTS, INSIDE_THE_PLC, nothing_to_undo
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.servers.group import LOOPBACK

_PATIENCE_S = 5.0
_LONGEST_REPLY = 65_536


class _Request(Settings):
    action: Literal["start", "end", "list"]
    fault: dict[str, Any]


class FaultsByHand:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._schedule = Schedule((), lambda fault: add_cell_fault(cell, fault))

    def tick(self) -> None:
        self._schedule.tick(self._cell.plant.time_s)

    def answer(self, line: bytes) -> dict[str, list[str]]:
        """Carry out a request. The reply lists the active faults, or the request's problems."""
        try:
            request = validate(_Request, json.loads(line), "request")
            if request.action == "start":
                self._start(validate(Fault, request.fault, "fault"))
            elif request.action == "end":
                self._end(request.fault.get("kind"), request.fault.get("signal"))
        except BadInput as error:
            return {"problems": list(error.problems)}
        except (ValueError, RecursionError) as error:
            return {"problems": [f"fault: {error}"]}
        return {"standing": [_described(fault) for fault in self._standing()]}

    def _standing(self) -> list[Fault]:
        return [fault for fault, _, undo in self._schedule.active if undo is not nothing_to_undo]

    def _start(self, fault: Fault) -> None:
        """Start a fault. It replaces any active fault of the same kind and signal."""
        if fault.kind not in CELL_FAULTS:
            raise ValueError(f"`{fault.kind}` is no fault of the cell; use it in a scenario")
        if fault.kind in INSIDE_THE_PLC and isinstance(self._cell, FieldCell):
            raise ValueError(f"`{fault.kind}` is the PLC's, and this simulator has no PLC inside")
        fault.amount(self._cell.map.signals)
        like = fault.kind, fault.signal
        self._schedule.end([f for f, *_ in self._schedule.active if (f.kind, f.signal) == like])
        self._schedule.begin_now([fault], self._cell.plant.time_s)

    def _end(self, kind: object, signal: object) -> None:
        """End the active faults of this kind and signal. None matches any kind, or any signal."""
        named = [
            f for f in self._standing() if kind in (None, f.kind) and signal in (None, f.signal)
        ]
        if not named and (kind or signal):
            standing = ", ".join(map(_described, self._standing())) or "none"
            raise ValueError(f"no such fault is active; the active ones are: {standing}")
        self._schedule.end(named)


def _described(fault: Fault) -> str:
    parts = fault.kind, fault.signal, fault.value, fault.lasts and f"for {fault.lasts:g} s"
    return " ".join(str(part) for part in parts if part is not None)


@asynccontextmanager
async def serve_faults(faults: FaultsByHand, port: int) -> AsyncIterator[int]:
    """Listen for requests, and yield the port in use. Port 0 means any free port."""

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, ValueError):
            line = await asyncio.wait_for(reader.readline(), _PATIENCE_S)
            writer.write(json.dumps(faults.answer(line)).encode() + b"\n")

    try:
        server = await asyncio.start_server(attend, LOOPBACK, port)
    except OSError:
        raise BadInput(f"--faults: cannot listen on port {port}; check that it is free") from None
    with closing(server):
        yield server.sockets[0].getsockname()[1]


def ask_simulator(port: int, action: str, fault: Mapping[str, Any]) -> list[str]:
    """Send a request to a running simulator, and return the faults that are then active."""
    try:
        with socket.create_connection((LOOPBACK, port), _PATIENCE_S) as channel:
            channel.sendall(json.dumps({"action": action, "fault": fault}).encode() + b"\n")
            with channel.makefile("rb") as replies:
                reply = json.loads(replies.readline(_LONGEST_REPLY))
        if "problems" not in reply:
            return list(reply["standing"])
    except (OSError, ValueError, LookupError, TypeError):
        raise BadInput(
            f"no simulator takes faults on port {port}; start `shedctl sim` with --faults"
        ) from None
    raise BadInput(*reply["problems"])
