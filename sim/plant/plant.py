"""The parts, piped together."""

import math

from plc_maps import signals as s
from plc_maps.signals import SIGNALS, Values
from sim.plant.actuator import Actuator
from sim.plant.climate import Climate
from sim.plant.constants import air_pressure_pa, kelvin
from sim.plant.dispenser import Dispenser
from sim.plant.enclosure import Enclosure
from sim.plant.fuel import LIQUID_KG_PER_M3, VAPOUR_G_PER_MOL_CARBON, Fuel
from sim.plant.spill import Spill
from sim.plant.tank import Tank
from sim.settings import PlantSettings

_TRAVEL_S = {
    s.PURGE_BLOWER: 3.0,
    s.MIXING_FAN: 3.0,
    s.SPILL_BLOWER: 2.0,
    s.SEAL: 4.0,
    s.PRESSURE_SOURCE: 1.0,
    s.ISOLATION_VALVE: 1.0,
    s.TANK_VENT: 1.0,
    s.DISPENSER: 0.5,
    s.FID_ZERO_GAS: 0.2,
    s.FID_SPAN_GAS: 0.2,
}
ACTUATORS = tuple(_TRAVEL_S)


class Plant:
    def __init__(self, settings: PlantSettings) -> None:
        self.settings = settings
        self.ambient_pa = air_pressure_pa(settings.site.altitude)
        self.climate = Climate(settings.enclosure.temperature, settings.site.temperature)
        self.enclosure = Enclosure(settings, self.ambient_pa)
        self.tank = Tank(settings.vehicle, Fuel(settings.fuel.rvp), self.ambient_pa)
        self.actuators = {
            name: Actuator(travel_s, position=float(SIGNALS[name].safe))
            for name, travel_s in _TRAVEL_S.items()
        }
        self.dispenser = Dispenser(settings, pump=self.actuators[s.DISPENSER])
        self.spill = Spill()
        self.regulator_pa = settings.source.pressure
        self.valve_seat_leak = 0.0
        """A fault: the share of its full flow that the isolation valve passes while shut."""

        self.vehicle_present = True
        self.grounded = False
        self.cap_removed = False
        self.estop_pressed = False

        self.time_s = 0.0
        self.emitted_g = 0.0
        """All the hydrocarbon that has entered the enclosure's air, from any source."""
        self.fuel_system_emitted_g = 0.0
        """The part of it that came from the tank, by the canister, the filler or a leak."""
        self.supplied_g = 0.0
        """Hydrocarbon brought in, net, by other ways than the nozzle."""

    def hydrocarbon_balance_g(self) -> float:
        """What is in the plant, plus what has left, less what was brought in. It never changes."""
        enclosure = self.enclosure
        in_air_g = (enclosure.carbon_mol + enclosure.lost_carbon_mol) * VAPOUR_G_PER_MOL_CARBON
        dispensed_g = 1000 * self.dispenser.dispensed_m3 * LIQUID_KG_PER_M3
        held_g = self.tank.hydrocarbon_g + self.tank.vented_g + self.spill.puddle_g
        return in_air_g + held_g - dispensed_g - self.supplied_g

    def pour_on_floor(self, fuel_g: float) -> None:
        self.spill.puddle_g += fuel_g
        self.supplied_g += fuel_g

    def swap_vehicle(self) -> None:
        """Take the vehicle away and bring in its like, freshly prepared."""
        gone = self.tank
        self.tank = Tank(self.settings.vehicle, gone.fuel, self.enclosure.pressure_pa)
        self.supplied_g += self.tank.hydrocarbon_g - gone.hydrocarbon_g - gone.vented_g
        self.grounded = self.cap_removed = self.dispenser.nozzle_inserted = False

    def advance(self, outputs: Values, duration_s: float) -> None:
        if (setpoint_f := outputs[s.TEMPERATURE_SETPOINT]) is not None:
            self.climate.setpoint_k = kelvin(setpoint_f)
        # Filling is the one process that is quick beside a second.
        longest_s = self.settings.time_step / (4 if outputs[s.DISPENSER] else 1)
        steps = math.ceil(duration_s / longest_s - 1e-9)
        for _ in range(steps):
            self._step(outputs, duration_s / steps)

    def _step(self, outputs: Values, dt_s: float) -> None:
        actuators, enclosure, tank = self.actuators, self.enclosure, self.tank
        for name, actuator in actuators.items():
            actuator.step(outputs[name], dt_s)
        mixing_fan = actuators[s.MIXING_FAN].position
        spill_blower = actuators[s.SPILL_BLOWER].position

        self.climate.step(dt_s, mixing_fan, enclosure.air_changes_per_s)
        air_k = self.climate.temperature_k

        self.dispenser.step(dt_s, tank, self.spill)
        tank.filler_open = self.cap_removed and not self.dispenser.nozzle_inserted
        tank.source_gauge_pa = self.regulator_pa * actuators[s.PRESSURE_SOURCE].position
        tank.source_opening = actuators[s.ISOLATION_VALVE].position or self.valve_seat_leak
        tank.vent_opening = actuators[s.TANK_VENT].position
        filling = self.dispenser.flow_m3_per_s > 0
        air_mol, vapour_g = tank.step(dt_s, air_k, enclosure.pressure_pa, filling)
        self.fuel_system_emitted_g += vapour_g

        background_g = dt_s * self.settings.enclosure.background_rate
        if self.vehicle_present:
            background_g += dt_s * self.settings.vehicle.background_rate
        self.supplied_g += background_g
        vapour_g += background_g
        if self.spill.puddle_g:
            vapour_g += self.spill.evaporate(dt_s, spill_blower)
        self.emitted_g += vapour_g

        enclosure.admit(air_mol, vapour_g / VAPOUR_G_PER_MOL_CARBON)
        seal, purge_blower = actuators[s.SEAL].position, actuators[s.PURGE_BLOWER].position
        enclosure.step(dt_s, air_k, self.ambient_pa, seal, purge_blower, mixing_fan, spill_blower)
        self.time_s += dt_s
