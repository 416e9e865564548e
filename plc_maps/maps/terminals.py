"""Which of a station's signals pass through its PLC."""

from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import HEARTBEAT, PLC_SIGNALS
from shedctl.plc_maps.wire.point import Point


def plc_device(cell_map: CellMap) -> str:
    """The name of the PLC's device, which is the one that gets the heartbeat."""
    heartbeat = cell_map.points.get(HEARTBEAT)
    return heartbeat.device if heartbeat else cell_map.devices[0]


def terminals(cell_map: CellMap) -> list[Point]:
    """The points that the PLC carries between the controller and the field."""
    return [point for point in cell_map.on(plc_device(cell_map)) if point.name not in PLC_SIGNALS]
