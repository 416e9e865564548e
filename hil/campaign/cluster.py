"""A Dask cluster as workers. Dask itself gives a lost worker's pieces to the others."""

import logging
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from shedctl.plc_maps.files.problems import BadInput

R = TypeVar("R")

CONNECT_S = 10.0
WITHOUT_WORKERS_S = 120.0
"""How long a cluster may have no workers. One that starts them on demand needs this time."""

_SAME_INSTALL = "install the same on every machine, and restart the cluster"
_ONE_AT_A_TIME = threading.Lock()
"""The bench is not written for threads, and Python would run only one of them anyway."""


@cache
def installation() -> str:
    """A description of all that a result depends on: the source code, Python and numpy.

    The version of shedctl is not enough, since it stays the same when a checkout is edited.
    """
    root, digest = Path(str(files("shedctl"))), sha256()
    found = (Path(at, name) for at, _, names in os.walk(root, followlinks=True) for name in names)
    for name in sorted(path.relative_to(root).as_posix() for path in found):
        if name.endswith((".py", ".toml")):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return f"shedctl with source {digest.hexdigest()[:12]}, Python {python}, numpy {np.__version__}"


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._place = client, f"--dask: {address}"
        self._executor = client.get_executor(pure=False)
        self._workers: set[str] = set()
        self._asked_s, self._had_workers_s = -float("inf"), time.monotonic()

    def submit(self, call: Callable[..., R], /, *arguments: Any) -> Future[R]:
        with self._asking():
            # In one object, since Dask would look for tasks of its own inside each argument.
            future: Future[R] = self._executor.submit(_Piece(installation(), call, arguments))
        return future

    def count(self) -> int:
        if (now_s := time.monotonic()) - self._asked_s >= 1:
            self._asked_s = now_s
            self._meet_workers()
        if self._workers:
            self._had_workers_s = now_s
        elif now_s - self._had_workers_s > WITHOUT_WORKERS_S:
            raise BadInput(
                f"{self._place}: has had no worker for {WITHOUT_WORKERS_S:g} s; start some"
            )
        return len(self._workers)

    def result(self, future: Future[R]) -> R:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError:
            raise self._lost() from None
        except KilledWorker:
            cause = "one piece of the work was on several workers as they died"
            raise BadInput(f"{self._place}: {cause}; see their logs") from None
        except BadInput as error:
            problems = (f"{self._place}: on a worker: {problem}" for problem in error.problems)
            raise BadInput(*problems) from None
        except Exception:
            self._meet_workers()  # A new one that lacks shedctl would explain it.
            raise

    def check_scheduler(self) -> None:
        """Check the scheduler's installation. It unpacks each piece, so it needs shedctl too."""
        with self._asking():
            try:
                theirs = self._client.run_on_scheduler(installation)
            except (AttributeError, ImportError) as error:
                theirs = error
        self._require_ours({"the scheduler": theirs})

    def _meet_workers(self) -> None:
        with self._asking():
            present = set(self._client.nthreads())
            new = sorted(present - self._workers)
            found = self._client.run(installation, workers=new, on_error="return") if new else {}
        # One that has gone meanwhile is no concern.
        answered = {name: told for name, told in found.items() if not isinstance(told, OSError)}
        self._require_ours({f"the worker {name}": told for name, told in answered.items()})
        self._workers = (present & self._workers) | answered.keys()

    def _require_ours(self, found: dict[str, object]) -> None:
        if problems := [
            f"{self._place}: {who} {_differs(theirs, installation())}"
            for who, theirs in found.items()
            if theirs != installation()
        ]:
            raise BadInput(*problems)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except (OSError, CancelledError):
            raise self._lost() from None

    def _lost(self) -> BadInput:
        return BadInput(f"{self._place}: the scheduler was lost; start it, and try again")


def _differs(theirs: object, ours: str) -> str:
    has = theirs if isinstance(theirs, str) else "no shedctl, or an older one"
    return f"has {has}, and the command has {ours}; {_SAME_INSTALL}"


class _Piece:
    def __init__(self, wanted: str, call: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.__name__ = "shedctl"  # For Dask's dashboard.
        self._wanted, self._call, self._arguments = wanted, call, arguments

    def __call__(self) -> Any:
        if installation() != self._wanted:  # It has joined since the workers were last asked.
            raise BadInput(f"it {_differs(installation(), self._wanted)}")
        with _ONE_AT_A_TIME:
            return self._call(*self._arguments)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a cluster. On exit our work is removed from it, and it is left running."""
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise BadInput("--dask: needs Dask; run `pip install 'shedctl[dask]'`") from None

    mend = "give the address that `dask scheduler` prints, like tcp://127.0.0.1:8786"
    if not (address := address.strip()):
        raise BadInput(f"--dask: is empty; {mend}")
    # Each failure is reported once, with its cause. The library would add pages of tracebacks.
    for library in ("distributed", "tornado"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except OSError:
        raise BadInput(
            f"--dask: {address}: no scheduler answered within {CONNECT_S:g} s; {mend}"
        ) from None
    except Exception as error:  # Each part of an address is refused in a way of its own.
        raise BadInput(f"--dask: {address}: cannot be used: {error}; {mend}") from None
    with client:
        cluster = Cluster(client, address)
        cluster.check_scheduler()
        cluster.count()
        yield cluster
