"""What the store says a person should know of: lost and failed runs, and known vehicles.

It rests on stored state, so nothing that happened while the service was down is missed.
"""

from typing import Any

from shedctl.controller.planning.sequence import ASSUMED_TANK_FLAG
from shedctl.controller.records import events
from shedctl.controller.records.store import Store
from shedctl.controller.settings.vehicle import UNNAMED
from shedctl.plc_maps.files.problems import BadInput

COMMAND, SERVICE = "command", "service"
"""Kinds of entry in the station's log."""

_RECENT_RUNS = 200


def recent_endings(store: Store, station: str) -> list[dict[str, Any]]:
    """The station's own tests that have ended, newest first, each with its `ended_utc`."""
    query = "SELECT utc FROM events JOIN runs ON id = run WHERE run_id = ? AND kind = ?"
    found = []
    for run in store.runs(limit=_RECENT_RUNS, station=station):
        ended = store.connection.execute(query, (run["run_id"], events.RUN_ENDED)).fetchone()
        if ended and _own_header(store, run["run_id"]):
            found.append(run | {"ended_utc": ended[0]})
    return found


def _own_header(store: Store, run_id: str) -> dict[str, Any] | None:
    """The run's header. None for a watch, an outside log, or a damaged record."""
    try:
        header = store.record(run_id).header_alone()
    except BadInput:
        return None
    return None if header.get("outside_log") or header.get("watched") else header


def unacknowledged(
    store: Store, station: str, endings: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Failed and void runs that nobody has acknowledged, since the first logged service start."""
    starts = store.logged(station, SERVICE)
    waiting = [run for run in endings if run["verdict"] in ("fail", "void") and starts]
    waiting = [run for run in waiting if run["ended_utc"] >= starts[0][0]]
    since_utc = min((run["ended_utc"] for run in waiting), default="9999")
    seen = {
        entry["arguments"].get("run_id")
        for _, entry in store.logged(station, COMMAND, since_utc)
        if entry["command"] in ("acknowledge", "void") and not entry["refused"]
    }
    return [run for run in waiting if run["run_id"] not in seen]


def known_vehicles(store: Store, station: str) -> list[dict[str, Any]]:
    """Each recent vehicle's `[vehicle]` table as last run, less any assumed tank capacity."""
    vehicles: dict[str, dict[str, Any]] = {}
    for run in store.runs(limit=_RECENT_RUNS, station=station):
        if run["vehicle"] != UNNAMED and (header := _own_header(store, run["run_id"])):
            table = dict(header["sequence"]["vehicle"])
            if ASSUMED_TANK_FLAG in header["flags"]:
                table.pop("tank_capacity", None)
            if "evaporative_places" in table:  # The limit's places are part of what was typed.
                limit_g = float(table["evaporative_limit"].split()[0])
                table["evaporative_limit"] = f"{limit_g:.{table.pop('evaporative_places')}f} g"
            vehicles[run["vehicle"]] = table | vehicles.get(run["vehicle"], {})
    return list(vehicles.values())
