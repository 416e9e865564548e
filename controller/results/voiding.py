"""Later entries. Each is appended to the run's chain, so what it supersedes stays on record."""

import sqlite3

from shedctl.controller.procedures.vehicle_tests import JOINED
from shedctl.controller.records import events
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.plc_maps.files.problems import BadInput

MAX_REASON_CHARACTERS = 2000


def void_run(store: Store, run_id: str, reason: str, operator: str) -> None:
    """Declare an ended run void, for a cause that no sensor saw. It cannot be undone."""
    record, reason = store.record(run_id), reason.encode(errors="replace").decode().strip()
    if not 0 < len(reason) <= MAX_REASON_CHARACTERS:
        raise BadInput(f"--reason: say why, in at most {MAX_REASON_CHARACTERS} characters")
    verdict = record.conclusion["verdict"]
    if verdict is None:
        raise BadInput(f"run {record.run_id}: has not ended; abort it, or wait for it")
    if record.declared_void or (verdict in ("void", "aborted") and not _may_be_joined(record)):
        raise BadInput(f"run {record.run_id}: is {verdict} already: {record.conclusion['reason']}")
    revision = {"verdict": "void", "reason": reason, "operator": operator}
    try:
        store.append_event(record.run_id, events.VERDICT_REVISED, revision)
    except sqlite3.Error as error:
        raise BadInput(f"{store.folder}: cannot be written: {error}; check its disk") from None


def _may_be_joined(record: Record) -> bool:
    """Whether a vehicle's file may still use this run's sound steps, or its soak temperatures."""
    return any(step["procedure"] in JOINED for step in record.header["sequence"]["step"])
