"""What the scan process hands to the web process when it starts it."""

import socket
from dataclasses import dataclass
from pathlib import Path

from shedctl.controller.service.listening import Listening
from shedctl.controller.service.messages import Receivers

LONGEST_LINE_BYTES = 2**23
"""The longest message between the two processes."""


@dataclass(frozen=True)
class WebSetup:
    data: Path
    sequences: Path | None
    listening: Listening
    listener: socket.socket
    """Bound by the scan process, so that a restart of the web process keeps the port."""
    metrics_listener: socket.socket | None
    receivers: Receivers | None
    other_data: tuple[Path, ...]
    """The folders of the lab's other cells."""
