"""Ctrl-C and other stop signals abort a run: safe values first, then a complete record."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

FROM_A_TERMINAL = [n for n in signal.Signals if n.name in ("SIGINT", "SIGHUP", "SIGBREAK")]
"""The stop signals from a terminal that this system has. SIGBREAK is Ctrl-Break, on Windows."""
_SIGNALS = [*FROM_A_TERMINAL, signal.SIGTERM]


@contextmanager
def on_interrupt(
    react: Callable[[str], None], signals: Iterable[signal.Signals] = _SIGNALS
) -> Iterator[None]:
    """Call `react` with each signal's name. Nothing is raised, so clean-up is never cut short."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    wanted = [number for number in signals if _is_wanted(number)]
    before = [signal.signal(n, lambda n, _: react(signal.Signals(n).name)) for n in wanted]
    try:
        yield
    finally:
        for number, handler in zip(wanted, before, strict=True):
            signal.signal(number, handler)


def _is_wanted(number: signal.Signals) -> bool:
    """False for a SIGHUP that is ignored: under `nohup` a closed terminal must not end the test."""
    return number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN
