"""Stopping, suspending and killing a process of ours, on Linux and on Windows."""

import signal
import subprocess
import sys

HAS_POSIX_SIGNALS = hasattr(signal, "SIGSTOP")
"""Without POSIX signals, `sigkill` is the only fault that can be sent to a process."""

if sys.platform == "win32":
    OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
    """The creation flag without which Ctrl-Break would reach this process too."""
    _ORDERLY_STOP = signal.CTRL_BREAK_EVENT  # On Windows, SIGTERM allows no clean-up.
else:
    OWN_GROUP = 0
    _ORDERLY_STOP = signal.SIGTERM


def send(process: "subprocess.Popen[bytes]", name: str) -> None:
    """Send the signal that `name` gives in lower case, as a fault does: `sigterm`, for example."""
    if name == "sigkill":
        process.kill()
    else:
        process.send_signal(signal.Signals[name.upper()])


def resume(process: "subprocess.Popen[bytes]") -> None:
    if HAS_POSIX_SIGNALS:
        send(process, "sigcont")


def ask_to_stop(process: "subprocess.Popen[bytes]") -> None:
    resume(process)
    process.send_signal(_ORDERLY_STOP)
