"""A second person's sign-off. It is appended to the run's chain, like any later entry."""

import sqlite3

from shedctl.controller.records import events
from shedctl.controller.records.integrity import check_integrity
from shedctl.controller.records.store import Store
from shedctl.plc_maps.files.problems import BadInput


def approve_run(store: Store, run_id: str, operator: str) -> None:
    """Record an approval of the run's current verdict. It lapses if the verdict is changed."""
    record = store.record(run_id)
    verdict, name = record.conclusion["verdict"], operator.casefold()
    if verdict not in ("pass", "fail", "indicative"):
        raise BadInput(
            f"run {record.run_id}: is {verdict or 'unfinished'}, so has no result to approve"
        )
    if name == record.header["operator"].casefold():
        raise BadInput(
            f"run {record.run_id}: was run by {operator}; a second person must approve it"
        )
    if name in (approval["operator"].casefold() for approval in record.approvals):
        raise BadInput(f"run {record.run_id}: has been approved by {operator} already")
    if check_integrity(record).problems:
        raise record.damaged()
    try:
        store.append_event(
            record.run_id, events.APPROVED, {"operator": operator, "verdict": verdict}
        )
    except sqlite3.Error as error:
        raise BadInput(f"{store.folder}: cannot be written: {error}; check its disk") from None
