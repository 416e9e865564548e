"""How a controller learns that a port on this host is the simulator's, and no cell's.

The simulator holds a lock for each port that it serves. Nothing extra is asked of a real device.
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from plc_maps.endpoint import Endpoint, Socket

_THIS_HOST = ("127.0.0.1", "localhost", "::1")


def _mark(port: int) -> Path:
    return Path(tempfile.gettempdir()) / f"shedctl-simulator-{port}.lock"


@contextmanager
def marked_as_simulated(endpoint: Endpoint) -> Iterator[None]:
    with ExitStack() as stack:
        if isinstance(endpoint.wire, Socket):
            with suppress(OSError):
                stack.enter_context(FileLock(_mark(endpoint.wire.port), timeout=1))
        yield


def is_simulated(endpoint: Endpoint) -> bool:
    wire = endpoint.wire
    if not (isinstance(wire, Socket) and wire.host in _THIS_HOST and _mark(wire.port).exists()):
        return False
    try:
        with FileLock(_mark(wire.port), timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)
