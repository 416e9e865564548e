"""A loopback proxy that mistreats the bytes between a controller and a device."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit

from shedctl.plc_maps.wire.endpoint import Socket, parse_url
from shedctl.sim.servers.group import LOOPBACK

LATE_S = 0.8
"""The delay of a late reply. It is longer than the usual time-out."""

_MODBUS_DEVICE_FAILURE = 4


@asynccontextmanager
async def faulty_proxy(url: str, faults: list[str]) -> AsyncIterator[str]:
    """Yield the URL to use in place of `url`. `faults` lists the kinds active at each moment."""
    target, wire = urlsplit(url), parse_url(url).wire
    assert isinstance(wire, Socket)
    writers: set[asyncio.StreamWriter] = set()

    async def requests(
        client: asyncio.StreamReader, back: asyncio.StreamWriter, device: asyncio.StreamWriter
    ) -> None:
        while data := await client.read(65_536):
            if "refused" in faults:
                if target.scheme != "modbus-tcp":
                    return
                back.write(
                    data[:4] + bytes([0, 3, data[6], data[7] | 0x80, _MODBUS_DEVICE_FAILURE])
                )
            elif "lost-requests" not in faults:
                device.write(data)

    async def replies(device: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        while data := await device.read(65_536):
            if "late-replies" in faults:
                await asyncio.sleep(LATE_S)
            if "lost-replies" not in faults:
                client.write(data[: len(data) // 2] if "short-replies" in faults else data)

    async def relay(from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        try:
            from_device, to_device = await asyncio.open_connection(wire.host, wire.port)
        except OSError:
            to_client.close()
            return
        writers.update((to_client, to_device))
        ways = (requests(from_client, to_client, to_device), replies(from_device, to_client))
        tasks = [asyncio.create_task(way) for way in ways]
        with suppress(asyncio.CancelledError):
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for writer in (to_client, to_device):
            writers.discard(writer)
            writer.close()

    server = await asyncio.start_server(relay, LOOPBACK, 0)
    try:
        port = server.sockets[0].getsockname()[1]
        yield target._replace(netloc=f"{LOOPBACK}:{port}").geturl()
    finally:
        server.close()
        for writer in writers:
            writer.close()
