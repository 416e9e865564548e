"""Spreading independent pieces of work over this machine's cores, or over a cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any, Protocol, TypeVar

from shedctl.controller.runtime.interrupts import on_interrupt
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import carrying

A = TypeVar("A")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Called with the number of pieces done and the total: at the start, and then repeatedly."""

_PIECES_TO_A_WORKER = 4
"""How many pieces a worker is given at a time.

Enough that it never waits, and few enough that a million seeds take no more memory than a few.
"""


class Workers(Protocol):
    def submit(self, call: Callable[..., R], /, *arguments: Any) -> Future[R]: ...

    def count(self) -> int:
        """The number of workers now. Raises BadInput if the work cannot go on."""

    def result(self, future: Future[R]) -> R:
        """The result of a finished piece. Raises BadInput if the workers lost it."""


def in_order(
    work: Callable[[A], R],
    pieces: Sequence[A],
    jobs: int | Workers,
    progress: Progress = lambda *_: None,
    files: Mapping[str, bytes] | None = None,
) -> Generator[R, None, None]:
    """Do `work` on each piece, and yield the results in the order of the pieces.

    So no sum depends on which worker was quickest. `jobs` is a number of processes, or a cluster.
    The work reads `files` in place of its own disk.
    """
    progress(0, len(pieces))
    if not isinstance(jobs, int):
        yield from _spread(pickle.dumps((work, files or {})), pieces, jobs, progress)
    elif (count := min(jobs, len(pieces))) > 1:
        with _processes(count) as workers:
            yield from _spread(pickle.dumps((work, files or {})), pieces, workers, progress)
    else:
        for done, piece in enumerate(pieces, 1):
            with carrying(dict(files or {})):
                result = work(piece)
            yield result
            progress(done, len(pieces))


def _spread(
    parcel: bytes, pieces: Sequence[Any], workers: Workers, progress: Progress
) -> Iterator[Any]:
    waiting = enumerate(pieces)
    running: dict[Future[Any], int] = {}
    early: dict[int, Any] = {}
    given = 0
    while given < len(pieces):
        room = max(workers.count(), 1) * _PIECES_TO_A_WORKER - len(running)
        for index, piece in islice(waiting, max(room, 0)):
            running[workers.submit(_do, parcel, piece)] = index
        for future in wait(running, 1.0, FIRST_COMPLETED).done:
            early[running.pop(future)] = workers.result(future)
        while given in early:
            yield early.pop(given)
            given += 1
        progress(given + len(early), len(pieces))


_unpacked = lru_cache(maxsize=1)(pickle.loads)


def _do(parcel: bytes, piece: Any) -> Any:
    work, files = _unpacked(parcel)
    with carrying(files):
        return work(piece)


class _Processes:
    _DIED = "a worker's process was killed, perhaps for want of memory; try again with fewer --jobs"

    def __init__(self, pool: ProcessPoolExecutor, count: int) -> None:
        self._pool, self._count = pool, count

    def submit(self, call: Callable[..., R], /, *arguments: Any) -> Future[R]:
        try:
            return self._pool.submit(call, *arguments)
        except BrokenExecutor:
            raise BadInput(self._DIED) from None

    def count(self) -> int:
        return self._count

    def result(self, future: Future[R]) -> R:
        if isinstance(future.exception(), BrokenExecutor):
            raise BadInput(self._DIED)
        return future.result()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, initializer=_end_with_the_parent) as pool:
        try:
            # The first piece forks every process, and Python drops a Ctrl-C that comes meanwhile.
            put_off: list[str] = []
            with on_interrupt(put_off.append, [signal.SIGINT]):
                pool.submit(int)
            if put_off:
                signal.raise_signal(signal.SIGINT)
            yield _Processes(pool, count)
        except BaseException:  # Ctrl-C must not wait for pieces that take minutes.
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _end_with_the_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
