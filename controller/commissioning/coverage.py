"""Which procedures a map has the signals for."""

from controller.config import StationSettings
from controller.plan import make_step, safe_values
from controller.procedure import Setup
from controller.procedures import shipped_procedures
from controller.sequence import load_sequence
from plc_maps.cellmap import CellMap
from plc_maps.schema import validate

_ANY_STATION = {"name": "any", "map": "any", "enclosure": {"volume": "2000 ft3"}, "device": {}}


def missing_by_procedure(cell_map: CellMap) -> dict[str, list[str]]:
    """With each procedure's usual options, in a variable-volume enclosure."""
    station = validate(StationSettings, _ANY_STATION, "station")
    mapped, missing = frozenset(cell_map.points), {}
    for name in shipped_procedures():
        sequence = load_sequence(name)
        [(procedure, options)] = sequence.steps
        setup = Setup(station, sequence.vehicle, options, mapped)
        missing[name] = sorted(make_step(procedure, setup, safe_values(cell_map)).needs - mapped)
    return missing
