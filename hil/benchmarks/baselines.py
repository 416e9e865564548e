"""The cycles a second of the libraries alone, on plain asyncio, with no plant and no logic."""

import asyncio
import socket
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any

from asyncua import Client, Server, ua
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.wire.nodes import VARIANT_TYPES
from shedctl.sim.servers.group import LOOPBACK

Baseline = Callable[[], float]

_ROUND_S = 1.0
_START_S = 30.0


async def _cycles_per_s(cycle: Callable[[], Awaitable[object]]) -> float:
    await cycle()
    began_s, cycles = time.perf_counter(), 0
    while (took_s := time.perf_counter() - began_s) < _ROUND_S:
        await cycle()
        cycles += 1
    return cycles / took_s


async def _modbus_cycles_per_s(port: int) -> float:
    """The rate of a cycle that reads 60 registers and writes 8."""
    client = AsyncModbusTcpClient(LOOPBACK, port=port)
    deadline_s = time.monotonic() + _START_S
    while not await client.connect() and time.monotonic() < deadline_s:
        await asyncio.sleep(0.1)

    async def cycle() -> None:
        read = await client.read_holding_registers(0, count=60)
        if read.isError() or (await client.write_registers(60, [1] * 8)).isError():
            raise RuntimeError("the baseline's server refused a request")

    try:
        return await _cycles_per_s(cycle)
    finally:
        client.close()


def bare_pymodbus() -> float:
    async def measure() -> float:
        device = SimDevice(1, SimData(0, count=68, datatype=DataType.REGISTERS))
        server: Any = ModbusTcpServer(device, address=(LOOPBACK, 0))
        await server.serve_forever(background=True)
        try:
            return await _modbus_cycles_per_s(server.transport.sockets[0].getsockname()[1])
        finally:
            await server.shutdown()

    return asyncio.run(measure())


def lewis() -> float:
    """The highest rate of Lewis's empty Modbus device, in a process of its own."""
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    adapter = f"modbus: {{bind_address: {LOOPBACK}, port: {port}}}"
    command = ["-k", "lewis.examples", "modbus_device", "-p", adapter, "-c", "0", "-o", "none"]
    with subprocess.Popen([sys.executable, "-m", "lewis", *command]) as process:
        try:
            return asyncio.run(_modbus_cycles_per_s(port))
        finally:
            process.kill()


@contextmanager
def bare_asyncua(cell_map: CellMap) -> Iterator[Baseline]:
    """A baseline on the map's nodes. A cycle is one Read of all inputs and one Write of outputs."""
    read = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither)
    write = ua.WriteParameters()

    async def start() -> Server:
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://{LOOPBACK}:0")
        server.disable_clock()
        for name, point in cell_map.points.items():
            value = ua.Variant(point.as_transmitted(0), VARIANT_TYPES[point.type])
            node = await server.nodes.objects.add_variable(f"ns=1;s={name}", f"1:{name}", value)
            await node.set_writable()
            if point.signal.is_output:
                data = ua.DataValue(value, StatusCode=None)
                write.NodesToWrite.append(
                    ua.WriteValue(node.nodeid, ua.AttributeIds.Value, Value=data)
                )
            else:
                read.NodesToRead.append(ua.ReadValueId(node.nodeid, ua.AttributeIds.Value))
        await server.start()
        return server

    async def cycle(client: Client) -> None:
        await client.uaclient.read(read)
        (await client.uaclient.write(write))[0].check()

    async def measure() -> float:
        assert server.bserver
        async with Client(f"opc.tcp://{LOOPBACK}:{server.bserver.port}") as client:
            return await _cycles_per_s(lambda: cycle(client))

    with asyncio.Runner() as runner:
        server = runner.run(start())
        try:
            yield lambda: runner.run(measure())
        finally:
            runner.run(server.stop())
