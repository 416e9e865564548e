"""What the cell's sensors make of the plant: each signal, late and noisy, in its own unit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.instruments.figures import Amount, StatedFigures, with_stated
from shedctl.plc_maps.instruments.grades import GRADES
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import Values
from shedctl.sim.instruments.fid import Fid
from shedctl.sim.instruments.fid_ranges import RangeSwitch
from shedctl.sim.instruments.lab_inputs import lab_inputs
from shedctl.sim.instruments.sensor_faults import Distortion, Onset, SensorFault
from shedctl.sim.instruments.transmitter import Transmitter
from shedctl.sim.plant.constants import (
    FT3_M3,
    GAL_M3,
    INH2O_PA,
    INHG_PA,
    STANDARD_MOL_PER_M3,
    fahrenheit,
)
from shedctl.sim.plant.plant import Plant

LOWER_EXPLOSIVE_LIMIT_PPMC = 70_000.0

_METERS = (s.FUEL_FLOW, s.FUEL_TOTAL, s.OUTLET_FLOW, s.INLET_FLOW)
_UNDERBODY_FROM_TANK = 0.05
"""How far the air under the tank lies towards the fuel's temperature."""
_L_PER_MIN = 60_000 / STANDARD_MOL_PER_M3
_CFM = 60 / FT3_M3 / STANDARD_MOL_PER_M3
_PROVEN_ABOVE = 0.7
"""The share of full speed at which an airflow switch makes."""


class Instruments:
    def __init__(self, plant: Plant, seed: int, cell_map: CellMap) -> None:
        settings, ranges = plant.settings, cell_map.derived.fid
        self.lab_inputs = lab_inputs(settings, cell_map)
        self._pairs = cell_map.derived.pairs
        self._range_switch = RangeSwitch(ranges, settings.fid) if ranges else None
        self.distortions: list[tuple[str, Distortion]] = []
        self._plant = plant
        is_methanol = settings.fuel.alcohol == "methanol"
        response = settings.fid.methanol_response if is_methanol else settings.fid.ethanol_response
        self._unseen = 1 - response / 100
        self._room_air = settings.site.hc, settings.site.humidity

        grade, generator = GRADES[settings.instruments], np.random.default_rng(seed)
        figures = with_stated(grade.figures, settings.instrument)
        if grade.fid_bits and not settings.instrument.get(s.HC, StatedFigures()).resolution:
            figures[s.HC] = replace(figures[s.HC], resolution=Amount())  # Its range sets its step.
        truths = self._truths() | {s.HC: plant.enclosure.bulk_ppmc}
        self._transmitters = {name: Transmitter(figures[name], truths[name]) for name in truths}
        # A grade gives the size of each standing error, and the seed gives its sign.
        signs = dict(zip(truths, generator.choice([-1.0, 1.0], len(truths)).tolist(), strict=True))
        signs[s.FUEL_TOTAL] = signs[s.FUEL_FLOW]  # They are one meter.
        for name, transmitter in self._transmitters.items():
            if name not in settings.instrument or settings.instrument[name].zero is None:
                # Adding 0 leaves no negative zero, which one protocol carries and another does not.
                transmitter.zero = transmitter.zero * signs[name] + 0.0
            if name in _METERS:
                transmitter.gain += signs[name] * grade.meter_error_pct / 100
        drifts = generator.choice([-1.0, 1.0], 2).tolist() if grade.fid_bits else (1.0, 1.0)
        self.fid = Fid(settings, self._transmitters.pop(s.HC), (drifts[0], drifts[1]))
        self._channels = [(*named, n) for n, named in enumerate(self._transmitters.items())]
        self._draws = _Draws(generator, len(truths))

    def transmitter(self, signal: str) -> Transmitter:
        return self.fid.transmitter if signal == s.HC else self._transmitters[signal]

    def _truths(self) -> dict[str, float]:
        """What each instrument but the FID would read if it were perfect."""
        plant = self._plant
        enclosure, tank, dispenser = plant.enclosure, plant.tank, plant.dispenser
        barometer_inhg = plant.ambient_pa / INHG_PA
        air_k = plant.climate.temperature_k
        tank_above_k = tank.temperature_k - air_k if plant.vehicle_present else 0.0
        # The transducer is on the test line, and a sealed tank's valve shuts it out.
        is_shut_out = tank.relief_pa and not tank.line_connected
        tank_pa = 0.0 if is_shut_out else tank.pressure_pa - enclosure.pressure_pa
        return {
            s.GAS_LEL: 100.0 * enclosure.bulk_ppmc / LOWER_EXPLOSIVE_LIMIT_PPMC,
            s.ENCLOSURE_TEMPERATURE: fahrenheit(air_k),
            s.TANK_TEMPERATURE: fahrenheit(tank.temperature_k),
            s.FUEL_TEMPERATURE: fahrenheit(dispenser.temperature_k),
            s.UNDERBODY_TEMPERATURE: fahrenheit(air_k + _UNDERBODY_FROM_TANK * tank_above_k),
            s.BAROMETER: barometer_inhg,
            s.CENTRAL_BAROMETER: barometer_inhg,
            s.ENCLOSURE_PRESSURE: (enclosure.pressure_pa - plant.ambient_pa) / INH2O_PA,
            s.TANK_PRESSURE: tank_pa / INH2O_PA,
            s.SOURCE_PRESSURE: tank.source_gauge_pa / INH2O_PA,
            s.FUEL_FLOW: dispenser.flow_m3_per_s * 60.0 / GAL_M3,
            s.FUEL_TOTAL: dispenser.totaliser_m3 / GAL_M3,
            s.PROPANE_FLOW: plant.propane_g_per_s * 60.0,
            s.SOURCE_FLOW: max(tank.source_mol_per_s, 0.0) * _L_PER_MIN,
            s.CANISTER_FLOW: plant.canister_m3_per_s * 60.0 / FT3_M3,
            s.OUTLET_FLOW: enclosure.outlet_mol_per_s * _CFM,
            s.INLET_FLOW: enclosure.inlet_mol_per_s * _CFM,
            s.INLET_HC: self._room_air[0],
            s.HUMIDITY: self._room_air[1],
            s.BUTANE_FLOW: plant.butane.g_per_s * 3600.0,
        }

    def read(self, dt_s: float, outputs: Values, into: Values) -> None:
        plant, draws = self._plant, self._draws.next_row()
        time_s, truths = plant.time_s, self._truths()
        for name, transmitter, column in self._channels:
            into[name] = transmitter.read(truths[name], time_s, dt_s, draws[column])

        actuators, dispenser, enclosure = plant.actuators, plant.dispenser, plant.enclosure
        valves = actuators[s.FID_ZERO_GAS].position, actuators[s.FID_SPAN_GAS].position
        seen_ppmc = enclosure.bulk_ppmc
        if enclosure.alcohol_carbon_mol:
            seen_ppmc -= self._unseen * enclosure.alcohol_ppmc
        self.fid.divider_pct = outputs[s.GAS_DIVIDER] or 100.0
        self.fid.bottles_changed = plant.bottles_changed
        into[s.HC] = self.fid.read(time_s, dt_s, seen_ppmc, valves, draws[-1])
        if self._range_switch:
            selected = int(outputs.get(s.FID_RANGE_SELECT) or 0)
            self._range_switch.transmit(into, selected)
            self.fid.choose_bottle(selected, int(into[s.FID_RANGE] or 0))
        for name, second in self._pairs:  # They agree, until a fault parts them.
            into[second] = into[name]
        into[s.FID_LIT_TIME] = self.fid.lit_s / 60.0
        into[s.FID_READY] = self.fid.flame_lit
        into[s.PURGE_BLOWER_RUNNING] = actuators[s.PURGE_BLOWER].position > _PROVEN_ABOVE
        into[s.MIXING_FAN_RUNNING] = actuators[s.MIXING_FAN].position > _PROVEN_ABOVE
        into[s.SPILL_BLOWER_RUNNING] = actuators[s.SPILL_BLOWER].position > _PROVEN_ABOVE
        into[s.SEALED] = actuators[s.SEAL].position >= 1.0 and plant.enclosure.door_closed
        into[s.ISOLATION_VALVE_OPEN] = actuators[s.ISOLATION_VALVE].position > 0.0
        into[s.ESTOP_OK] = not plant.estop_pressed
        into[s.DOOR_CLOSED] = plant.enclosure.door_closed
        into[s.NOZZLE_SHUTOFF] = dispenser.shut_off
        into[s.VEHICLE_PRESENT] = plant.vehicle_present
        into[s.VEHICLE_GROUNDED] = plant.grounded
        into[s.CAP_REMOVED] = plant.cap_removed
        into[s.NOZZLE_INSERTED] = dispenser.nozzle_inserted
        into[s.TEST_LINE_CONNECTED] = plant.tank.line_connected
        if self.lab_inputs:
            into.update(self.lab_inputs)
        for name, distortion in self.distortions:
            into[name] = distortion(into[name], time_s)

    def distort(
        self, fault: SensorFault, signal: str, value: Any, readings: Values
    ) -> Callable[[], None]:
        """Starts a sensor's fault, from the present reading on. Returns what ends it."""
        distortion = fault(Onset(value, readings[signal], self._plant.time_s))
        self.distortions.append((signal, distortion))
        readings[signal] = distortion(readings[signal], self._plant.time_s)
        return partial(self.distortions.remove, (signal, distortion))


class _Draws:
    """Noise for the instruments: a row of standard normal numbers for each reading, one each."""

    def __init__(self, generator: np.random.Generator, width: int) -> None:
        self._generator, self._width = generator, width
        self._rows = np.empty((0, width))
        self._used = 0

    def next_row(self) -> list[float]:
        if self._used == len(self._rows):
            self._rows, self._used = self._generator.standard_normal((128, self._width)), 0
        row: list[float] = self._rows[self._used].tolist()
        self._used += 1
        return row
