"""The web process, from its start until the scan process goes."""

import asyncio
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.service.catalogue import Catalogue
from shedctl.controller.service.web.access import Gate, Roster
from shedctl.controller.service.web.app import make_app, make_metrics_app
from shedctl.controller.service.web.channel import Channel
from shedctl.controller.service.web.history import History
from shedctl.controller.service.web.messenger import Messenger
from shedctl.controller.service.web.run_files import RunFiles, give_way
from shedctl.controller.service.web.trends import Trends
from shedctl.controller.service.web_setup import LONGEST_LINE_BYTES, WebSetup


def serve_web(setup: WebSetup, line: socket.socket) -> None:
    give_way()
    try:
        new_runner().run(_serve(setup, line))
    except Exception:
        logging.exception("the web process failed")
    # Exit at once, without waiting for threads: a service that starts again needs the port.
    os._exit(0)


async def _serve(setup: WebSetup, line: socket.socket) -> None:
    ends = await asyncio.open_connection(sock=line, limit=LONGEST_LINE_BYTES)
    channel = Channel(*ends, Trends(setup.data))
    tasks = map(asyncio.create_task, (channel.keep_reading(), _listen(setup, channel)))
    ended, _ = await asyncio.wait(list(tasks), return_when=asyncio.FIRST_COMPLETED)
    channel.trends.store()
    ended.pop().result()


async def _listen(setup: WebSetup, channel: Channel) -> None:
    await channel.has_snapshot.wait()
    listening, roster = setup.listening, Roster(setup.data)
    history = History(setup.data, lambda: channel.snapshot)
    files = RunFiles(setup.data, setup.other_data)
    app = make_app(channel, history, files, Catalogue(setup.sequences))
    server = _Server(Gate(app, listening, roster), listening.certificate, listening.key)
    work = [
        server.serve([setup.listener]),
        roster.keep_reading(),
        history.keep_reading(),
        channel.trends.keep_storing(),
    ]
    if setup.receivers:
        work.append(Messenger(setup.receivers, setup.data, channel.status, history).keep_telling())
    if setup.metrics_listener:
        work.append(_Server(make_metrics_app(channel, history)).serve([setup.metrics_listener]))
    await asyncio.gather(*work)


class _Server(uvicorn.Server):
    def __init__(
        self, app: ASGIApp, certificate: Path | None = None, key: Path | None = None
    ) -> None:
        config = uvicorn.Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            h11_max_incomplete_event_size=16_384,
            ssl_certfile=certificate,
            ssl_keyfile=key,
        )
        super().__init__(config)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Install no signal handlers, because the scan process decides when this one ends."""
        yield
