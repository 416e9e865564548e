"""A real `shedctl serve` for a benchmark to load."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from shedctl.hil.benchmarks.processes import SHEDCTL
from shedctl.sim.servers.group import LOOPBACK

_START_S = 60.0


@contextmanager
def started(*arguments: str | Path) -> Iterator[str]:
    """Run a `shedctl` command that keeps running, and yield the first line that it prints."""
    command = [sys.executable, *SHEDCTL, *map(str, arguments)]
    pipes = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdout=pipes[0], stderr=pipes[1], text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline()
        finally:
            process.terminate()


@dataclass(frozen=True)
class Service:
    port: int

    def connect(self) -> HTTPConnection:
        return HTTPConnection(LOOPBACK, self.port, timeout=_START_S)

    def ask(
        self,
        path: str,
        connection: HTTPConnection | None = None,
        body: str | None = None,
        token: str = "",
    ) -> str:
        line = connection or self.connect()
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        line.request("POST" if body else "GET", path, body, headers if body else {})
        reply = line.getresponse()
        text = reply.read().decode()
        if not connection:
            line.close()
        if reply.status >= 300:
            raise OSError(f"{path} got {reply.status}: {text}")
        return text


@contextmanager
def serving(*arguments: str | Path) -> Iterator[Service]:
    """Start `shedctl serve`, and yield the service once it says that it is healthy."""
    with started("serve", "--listen", f"{LOOPBACK}:0", *arguments) as announcement:
        if not (found := re.search(r":(\d+)/", announcement)):
            raise RuntimeError("`shedctl serve` did not start; run it by itself to see why")
        service, deadline_s = Service(int(found[1])), time.monotonic() + _START_S
        while True:
            try:
                service.ask("/healthz")
                break
            except OSError:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(0.02)
        yield service
