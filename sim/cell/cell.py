"""The whole simulated cell, as a controller meets it: commands in, inputs out."""

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.terminals import terminals
from shedctl.plc_maps.signals import Values
from shedctl.sim.cell.plc import Plc
from shedctl.sim.cell.technician import Technician, WatchingTechnician
from shedctl.sim.instruments.sensors import Instruments
from shedctl.sim.plant.plant import Plant
from shedctl.sim.plant.settings import PlantSettings


class Cell:
    def __init__(
        self, settings: PlantSettings, cell_map: CellMap, seed: int = 0, plc: Plc | None = None
    ) -> None:
        """`plc` takes the place of the simulator's own."""
        self.plant = Plant(settings)
        self.map = cell_map
        self.plc = plc or Plc(cell_map.signals.values())
        has_panel = s.OPERATOR_REQUEST in cell_map.points
        self.technician = (Technician if has_panel else WatchingTechnician)(self.plant)
        self.instruments = Instruments(self.plant, seed, cell_map)
        self.commands = self.plc.commands
        """The controller's commands, which the servers write."""
        self.inputs: Values = {}
        """The readings for the controller, which the servers read."""
        self.forced: Values = {}
        """What a check puts on the inputs, in place of whatever the instruments read."""
        self.overridden: dict[tuple[object, str], list[list[object]]] = {}
        """For each part and attribute under a fault: the sound value, then each fault's value."""
        self.worst_lag_s = 0.0
        """In real time, the furthest that the plant has been behind the wall clock."""
        self.sense(0.0)

    def advance(self, dt_s: float) -> None:
        self.plc.scan(self.inputs, dt_s)
        self.technician.step(self.plc.outputs, dt_s)
        self.plant.advance(self.plc.outputs, dt_s)
        self.sense(dt_s)

    def sense(self, dt_s: float) -> None:
        inputs, plc = self.inputs, self.plc
        inputs[s.HEARTBEAT_ECHO] = plc.echo
        inputs[s.PLC_TRIPPED] = plc.tripped
        inputs[s.FIELD_OK] = plc.field_ok
        forced = self._without_field_bus() if plc.cut_off_s else self.forced
        self.instruments.read(dt_s, plc.outputs, inputs)
        if forced:
            inputs.update(forced)

    def _without_field_bus(self) -> Values:
        """The inputs while the field bus is lost.

        They keep their last values. Once the PLC notices the loss, it marks the numbers as unknown.
        """
        return {
            p.name: self.inputs[p.name] if p.signal.is_switch or self.plc.field_ok else None
            for p in terminals(self.map)
            if not p.signal.is_output
        }
