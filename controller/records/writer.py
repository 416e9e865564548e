"""Gets rows into the store, in batches. In real time a thread does it, and no scan waits."""

import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Protocol, TypeVar

from shedctl.controller.records.chain import Row, SampleRow
from shedctl.controller.records.store import Store

T = TypeVar("T")

FLUSH_EVERY_S = 0.5
MAX_WAITING_ROWS = 100_000
STALLED_S = 30.0
"""A disk that takes longer over one write has failed, though it reports nothing."""

_MOST_AT_ONCE = 2000


class Writer(Protocol):
    @property
    def failure(self) -> str | None:
        """Why rows cannot be stored at present."""

    def add(self, row: Row) -> None: ...

    def ask(self, question: Callable[[Store], T]) -> Future[T]:
        """Call `question` with the store, once it holds every row added so far."""

    def close(self) -> None: ...


class InlineWriter:
    """Writes in the caller's thread. For lockstep, where waiting costs no simulated time."""

    _BATCH_ROWS = 500

    def __init__(self, store: Store) -> None:
        self.failure: str | None = None
        self._store = store
        self._rows: list[Row] = []

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) >= self._BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        try:
            self._store.append(self._rows)
        except sqlite3.Error as error:
            self.failure = describe_failure(error)
        else:
            self.failure, self._rows = None, []

    def ask(self, question: Callable[[Store], T]) -> Future[T]:
        self.flush()
        answer: Future[T] = Future()
        try:
            answer.set_result(question(self._store))
        except Exception as error:
            answer.set_exception(error)
        return answer

    def close(self) -> None:
        self.flush()


class BackgroundWriter:
    """Writes from a thread. Rows that cannot be stored wait in memory, and are tried again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._store: Store | None = None
        self._failure: str | None = None
        self._writing_since_s = math.inf
        self._rows: deque[Row] = deque()
        self._added = self._stored = 0
        self._closing = False
        self._hurry = threading.Event()
        self._progress = threading.Condition()
        self._readers = ThreadPoolExecutor(1, "judge")
        self._thread = threading.Thread(target=self._keep_writing, name="writer", daemon=True)
        self._thread.start()

    @property
    def failure(self) -> str | None:
        if time.monotonic() - self._writing_since_s > STALLED_S:
            return describe_failure(f"a write has not ended in {STALLED_S:g} s")
        return self._failure

    def add(self, row: Row) -> None:
        # By the time that this many wait, the run has long been aborted for the failure.
        if len(self._rows) < MAX_WAITING_ROWS or not isinstance(row, SampleRow):
            self._rows.append(row)
            self._added += 1

    def ask(self, question: Callable[[Store], T]) -> Future[T]:
        self._hurry.set()
        return self._readers.submit(self._answer, question, self._added)

    def close(self) -> None:
        self._closing = True
        self._hurry.set()
        self._thread.join()
        self._readers.shutdown()

    def _answer(self, question: Callable[[Store], T], rows: int) -> T:
        with self._progress:
            self._progress.wait_for(lambda: self._stored >= rows or self.failure)
        if self._stored < rows:
            raise OSError(self.failure)
        with Store(self._folder) as store:
            return question(store)

    def _keep_writing(self) -> None:
        last_round = False
        while not last_round:
            self._hurry.wait(FLUSH_EVERY_S)
            self._hurry.clear()
            last_round = self._closing
            wanted = self._stored + len(self._rows)
            while self._stored < wanted and self._write_batch():
                pass
        if self._store:
            self._store.close()

    def _write_batch(self) -> bool:
        rows = list(islice(self._rows.copy(), _MOST_AT_ONCE))
        self._writing_since_s = time.monotonic()
        try:
            self._store = self._store or Store(self._folder)
            self._store.append(rows)
        except Exception as error:  # Whatever it is, a dead thread would lose rows unseen.
            self._failure = describe_failure(error)
        else:
            for _ in rows:
                self._rows.popleft()
            self._failure = None
            self._stored += len(rows)
        self._writing_since_s = math.inf
        with self._progress:
            self._progress.notify_all()
        return not self._failure


def describe_failure(error: object) -> str:
    return f"the record cannot be written: {error}; check the disk of the --data folder"
