"""A copy of the data folder that is whole even if a run is being recorded, and the way back."""

import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from shedctl.controller.records.files import give_to_folders_owner, put_in_place
from shedctl.controller.records.store import DATABASE_NAME, Store
from shedctl.controller.service.operators import OPERATORS_NAME, read_operators
from shedctl.controller.service.queue import QUEUE_NAME, Queue
from shedctl.controller.service.state_files import read_document, write_document
from shedctl.plc_maps.files.problems import BadInput


def back_up(data: Path, folder: Path) -> None:
    _copy(data, folder, lambda queue: queue)


def restore(folder: Path, data: Path) -> None:
    """Restore a backup. The queue comes back held, since some of it may have been run since."""
    reason = "it was restored from a backup; remove what has been run since"
    _copy(folder, data, lambda queue: queue.holding(reason) if queue.entries else queue)


def _copy(source: Path, target: Path, amend: Callable[[Queue], Queue]) -> None:
    """Nothing is overwritten, and the database takes its name last, once it has been checked."""
    try:
        if target.exists() and any(target.iterdir()):
            raise BadInput(f"{target}: is not empty; name a new folder, or move this one aside")
        queue, operators = read_document(Queue, source / QUEUE_NAME), read_operators(source)
        with Store(source, create=False) as store:
            target.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target) as drafts:
                draft = Path(drafts) / DATABASE_NAME
                with closing(sqlite3.connect(draft)) as copy:
                    store.connection.backup(copy)
                    (finding,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
                if finding != "ok":
                    raise sqlite3.DatabaseError(finding)
                if queue:
                    write_document(amend(queue), target / QUEUE_NAME)
                if operators:
                    write_document(operators, target / OPERATORS_NAME)
                put_in_place(draft, target / DATABASE_NAME)
                give_to_folders_owner(target / DATABASE_NAME)
    except (OSError, sqlite3.Error) as error:
        raise BadInput(f"{source}: cannot be copied to {target}: {error}; check both") from None
