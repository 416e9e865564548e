"""The whole program: the guard, a target's variables, the statements, and a task to run them."""

from collections.abc import Sequence
from pathlib import Path

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK, require_fit
from shedctl.plc_maps.maps.terminals import plc_device
from shedctl.plc_maps.programs import structured_text as st
from shedctl.plc_maps.programs.statements import WORKING_VARIABLES, statements
from shedctl.plc_maps.signals import GUARD_SIGNALS, PLC_SIGNALS

PROGRAM_FILE = "shed_guard.st"

_HEADING = """\
(* The PLC's side of shedctl, as `shedctl plc export` wrote it. It is no rated safety function.
   Prove it on your PLC with `shedctl hil plc` before you connect a cell.

   cmd_ variables are written by shedctl, and must be 0 after a restart. report_ variables are
   read by shedctl. in_ and out_ variables are the terminals. *)"""
_CONFIGURATION = """\
CONFIGURATION Config0
  RESOURCE Res0 ON PLC
    TASK Cycle(INTERVAL := T#20ms, PRIORITY := 0);
    PROGRAM Cell WITH Cycle : ShedCell;
  END_RESOURCE
END_CONFIGURATION
"""


def require_exportable(station_map: CellMap, field: CellMap) -> None:
    require_fit(station_map, field)
    on_plc = {point.name for point in station_map.on(plc_device(station_map))}
    problems = [
        f"{station_map.source}: signal.{name}: must be on the heartbeat's device; put it there"
        for name in sorted(PLC_SIGNALS & (GUARD_SIGNALS | station_map.points.keys()) - on_plc)
    ]
    problems += [
        f"{station_map.source if name in on_plc else field.source}: signal.{name}: a PLC's names "
        "cannot have two underscores together, or end in one; rename it"
        for name in field.points
        if "__" in f"{name}_"
    ]
    problems += [
        f"{cell_map.source}: signal.{point.name}: Structured Text has no {point.type}; give "
        "another type"
        for cell_map in (station_map, field)
        for point in cell_map.on(plc_device(cell_map))
        if point.type not in st.TYPES
    ]
    if problems:
        raise BadInput(*problems)


def program_text(
    station_map: CellMap,
    field: CellMap,
    declarations: Sequence[str],
    first: Sequence[str] = (),
    last: Sequence[str] = (),
) -> str:
    """The program's text. The target gives the declarations, and any statements for either end."""
    watches_bus = BUS_CHECK.name in field.points
    blocks = ["guard.st", *["bus_watch.st"] * watches_bus]
    paragraphs = [
        _HEADING,
        *((Path(__file__).parent / name).read_text("utf-8").rstrip() for name in blocks),
        "PROGRAM ShedCell",
        *declarations,
        st.block("VAR", [*WORKING_VARIABLES, *["bus : BusWatch;"] * watches_bus]),
        "\n".join(first),
        *statements(station_map, field),
        "\n".join(last),
        "END_PROGRAM",
        _CONFIGURATION,
    ]
    return "\n\n".join(filter(None, paragraphs))
