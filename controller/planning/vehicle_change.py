"""A result must belong to its vehicle. When the id changes, the last one must be seen to leave."""

from dataclasses import dataclass, replace

from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.store import Store
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import Steps
from shedctl.controller.steps.setup import Left
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.wire.requests import CONFIRM_VEHICLE, REMOVE_VEHICLE

VEHICLE_LEFT = "vehicle_left"
"""The kind of the entry in the station's log."""

_REMOVE = "remove-last-vehicle"
_RECALLED_RUNS = 1000


@dataclass(frozen=True)
class VehicleChange:
    last_id: str
    new_id: str
    was_seen_to_leave: bool

    def phases(self) -> list[Phase]:
        remove = replace(REMOVE_VEHICLE, prompt=f'Take the last vehicle, "{self.last_id}", out')
        confirm = replace(CONFIRM_VEHICLE, prompt=f'{CONFIRM_VEHICLE.prompt}: "{self.new_id}"')
        return [
            *([] if self.was_seen_to_leave else [Phase(_REMOVE, request=remove)]),
            Phase(confirm.name, request=confirm),
        ]


def vehicle_change(store: Store, station: str, new_id: str, steps: Steps) -> VehicleChange | None:
    """The change of vehicle that the operator must confirm before this run, if any.

    None for the same vehicle again, for a station's first vehicle, and for an empty enclosure.
    """
    if all(Left.EMPTY in procedure.leaves or procedure.is_of_the_fid for procedure, _ in steps):
        return None
    for run in store.runs(limit=_RECALLED_RUNS, station=station):
        try:
            record = store.record(run["run_id"])
            own_phases = {visit.phase for visit in record.visits} - {_REMOVE, CONFIRM_VEHICLE.name}
        except BadInput:  # A damaged record cannot say that the vehicle is the same.
            return VehicleChange(run["vehicle"], new_id, was_seen_to_leave=False)
        ran = (shipped_procedures().get(s["procedure"]) for s in record.header["sequence"]["step"])
        if own_phases and not record.outside_log and not all(p and p.is_of_the_fid for p in ran):
            if run["vehicle"].casefold() == new_id.casefold():
                return None
            has_left = bool(store.logged(station, VEHICLE_LEFT, since_utc=record.ended_utc))
            return VehicleChange(run["vehicle"], new_id, has_left)
    return None
