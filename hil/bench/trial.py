"""What to try on the bench: a sequence, a plant, a station's settings and faults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shedctl.controller.planning.sequence import (
    Sequence,
    as_shipped,
    load_sequence,
    sequence_with_files,
    shipped_names,
)
from shedctl.hil.bench.faults import Fault
from shedctl.hil.bench.subjects.table import initial_plant_state
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.sim.plant.settings import PlantSettings, plant_settings


@dataclass(frozen=True)
class Trial:
    sequence: Sequence
    plant: PlantSettings
    station: Mapping[str, Any] = field(default_factory=dict)
    """Changes to a station that otherwise describes the plant rightly."""
    seed: int = 0
    faults: tuple[Fault, ...] = ()
    unmapped: tuple[str, ...] = ()
    """Signals to take out of the map."""
    unstated: tuple[str, ...] = ()
    """What the station file leaves out: `altitude`, `instruments` or `enclosure`."""


def prepare(
    name: str | Mapping[str, Any],
    plant: Mapping[str, Any],
    vehicle: Mapping[str, Any] | None = None,
    folder: Path = Path(),
    source: object = "--set",
) -> tuple[Sequence, PlantSettings]:
    """A sequence and a plant that agree on the vehicle, unless each is told otherwise.

    In place of a name, a scenario may give the sequence's own table.
    """
    changes = flatten(plant)
    if isinstance(name, str) and as_shipped(name) in shipped_names():
        capacity_m3 = plant_settings(changes, source).vehicle.tank_capacity
        vehicle = {"id": "simulated", "tank_capacity": f"{capacity_m3} m3", **(vehicle or {})}
    if isinstance(name, str):
        sequence = load_sequence(name, vehicle, folder)
    else:
        table = {**name, "vehicle": vehicle} if vehicle else name
        sequence = sequence_with_files(table, "sequence", folder)
    return sequence, plant_settings(initial_plant_state(sequence) | changes, source)
