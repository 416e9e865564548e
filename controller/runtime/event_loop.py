"""The event loop that the product runs on."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from shedctl.controller.runtime.interrupts import on_interrupt

T = TypeVar("T")

_HEARS_WITHIN_S = 0.1
"""How often a wait wakes up. On Windows, Ctrl-C cannot interrupt a wait with no time limit."""


def new_runner() -> asyncio.Runner:
    # The drivers report each failure once, with its fix. The libraries would repeat it every scan.
    for library in ("pymodbus", "pymodbus.logging", "asyncua"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    try:
        import uvloop
    except ImportError:
        # Windows has no uvloop. Its default loop ties a socket to one process for good, so a web
        # process that was started again could not take the port over.
        return asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
    return asyncio.Runner(loop_factory=uvloop.new_event_loop)


def beside_any_running_loop(work: Callable[[], T], react: Callable[[str], None]) -> T:
    """Call `work`, in another thread if this one already runs an event loop, as Jupyter's does.

    Signals reach only this thread, which hands each to `react`, and waits for the work to end.
    """
    if not _has_running_loop():
        return work()
    with on_interrupt(react), ThreadPoolExecutor(1) as thread:
        result = thread.submit(work)
        while not result.done():
            wait([result], _HEARS_WITHIN_S)
        return result.result()


def _has_running_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
