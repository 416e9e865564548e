"""The whole plant: its parts, and the flows between them."""

import math

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import SIGNALS, Values
from shedctl.sim.plant.actuator import Actuator
from shedctl.sim.plant.butane import ButaneBench
from shedctl.sim.plant.climate import Climate
from shedctl.sim.plant.constants import STANDARD_MOL_PER_M3, kelvin
from shedctl.sim.plant.dispenser import Dispenser
from shedctl.sim.plant.enclosure import Enclosure
from shedctl.sim.plant.engine import Engine
from shedctl.sim.plant.fuel import (
    LIQUID_KG_PER_M3,
    PROPANE_G_PER_MOL_CARBON,
    VAPOUR_G_PER_MOL_CARBON,
    Fuel,
)
from shedctl.sim.plant.impingers import Impingers
from shedctl.sim.plant.settings import PlantSettings
from shedctl.sim.plant.spill import Spill
from shedctl.sim.plant.tank import Tank
from shedctl.sim.plant.weather import Weather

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
    s.PROPANE_VALVE: 0.2,
    s.CANISTER_PURGE: 2.0,
    s.VOLUME_LATCH: 1.0,
    s.AIR_EXCHANGE: 1.0,
    s.IMPINGER_PUMP: 0.5,
    s.BUTANE_VALVE: 0.2,
}
ACTUATORS = tuple(_TRAVEL_S)


class Plant:
    def __init__(self, settings: PlantSettings) -> None:
        self.settings = settings
        # Read on every step, where a lookup in the settings would cost as much as an equation.
        self._time_step_s, self._alcohol_pct = settings.time_step, settings.fuel.alcohol_share
        self._background_g_per_s = settings.enclosure.background_rate
        self.weather = Weather(settings.site)
        self.ambient_pa = self.weather.pressure_pa(0.0)
        self.climate = Climate(settings.enclosure.temperature, settings.site.temperature)
        self.enclosure = Enclosure(settings, self.ambient_pa)
        self.tank = Tank(
            settings.vehicle, Fuel(settings.fuel.rvp), self.ambient_pa, settings.source
        )
        self.actuators = {
            name: Actuator(travel_s, position=float(SIGNALS[name].safe))
            for name, travel_s in _TRAVEL_S.items()
        }
        self.dispenser = Dispenser(settings, pump=self.actuators[s.DISPENSER])
        self.spill = Spill()
        self.engine = Engine(settings.vehicle)
        self.impingers = Impingers()
        self.butane = ButaneBench(settings.butane)
        self.purge_line_connected = False
        self.bottles_changed = 0
        self.propane_g_per_s = self.canister_m3_per_s = 0.0
        self.regulator_pa = settings.source.pressure
        self.valve_seat_leak = 0.0
        """A fault: the share of its full flow that the isolation valve passes while shut."""

        self.vehicle_present = settings.vehicle.present
        self._tanks_filled = 0
        self._prepared: dict[str, float] = {}
        """What a drain and fill has changed in the settings of the vehicle's other tanks."""
        self.grounded = False
        self.cap_removed = False
        self.estop_pressed = False

        self.time_s = 0.0
        self.emitted_g = 0.0
        """All the hydrocarbon that has entered the enclosure's air, from any source."""
        self.fuel_system_emitted_g = 0.0
        """The part of `emitted_g` that came from the tank, by its canister, filler or a leak."""
        self.supplied_g = 0.0
        """Hydrocarbon brought in, net, by other ways than the nozzle."""
        self.propane_g = 0.0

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

    def wipe_the_floor(self) -> None:
        self.supplied_g -= self.spill.puddle_g
        self.spill.puddle_g = 0.0

    def inject_propane(self, propane_g: float) -> None:
        carbon_mol = propane_g / PROPANE_G_PER_MOL_CARBON
        self.enclosure.admit(0.0, carbon_mol)
        self.propane_g += propane_g
        self.emitted_g += propane_g
        # The balance weighs all carbon as fuel vapour.
        self.supplied_g += carbon_mol * VAPOUR_G_PER_MOL_CARBON

    def give_off_up_to(self, ppmc: float) -> float:
        """Make the fuel system bring the enclosure's air up to `ppmc`, and return the grams."""
        vapour_g = self.enclosure.raise_to(ppmc) * VAPOUR_G_PER_MOL_CARBON
        self.emitted_g += vapour_g
        self.fuel_system_emitted_g += vapour_g
        self.supplied_g += vapour_g
        return vapour_g

    def move_vehicle(self, inside: bool) -> None:
        self.vehicle_present = inside
        self.enclosure.volume_m3 = self.settings.air_m3(inside)

    def drain_and_fill(self, share: float) -> None:
        """Drain the tank, and fill it to this share of its capacity.

        The vehicle's other tanks, and their canisters, are prepared as this one has been.
        """
        tank = self.tank
        self._prepared = {"fill": 100 * share, "canister_load": tank.canister.load_g}
        before_g, before_m3 = tank.hydrocarbon_g, tank.gas_m3
        tank.liquid_kg = share * tank.capacity_m3 * LIQUID_KG_PER_M3
        tank.air_mol *= tank.gas_m3 / before_m3
        tank.vapour_mol *= tank.gas_m3 / before_m3
        self.supplied_g += tank.hydrocarbon_g - before_g

    def swap_vehicle(self) -> None:
        """Go on to the vehicle's next tank, or after the last to a fresh vehicle like this one."""
        gone, vehicle = self.tank, self.settings.vehicle
        capacities_m3 = vehicle.tank_capacity, *vehicle.other_tanks
        self._tanks_filled += 1
        capacity_m3 = capacities_m3[self._tanks_filled % len(capacities_m3)]
        vehicle = vehicle.model_copy(update={**self._prepared, "tank_capacity": capacity_m3})
        self.tank = Tank(vehicle, gone.fuel, self.enclosure.pressure_pa, self.settings.source)
        self.supplied_g += self.tank.hydrocarbon_g - gone.hydrocarbon_g - gone.vented_g
        self.grounded = self.cap_removed = self.dispenser.nozzle_inserted = False

    def advance(self, outputs: Values, duration_s: float) -> None:
        if setpoint_f := outputs[s.TEMPERATURE_SETPOINT]:  # 0 holds the last one.
            self.climate.setpoint_k = kelvin(setpoint_f)
        self.butane.setpoint_g_per_s = (outputs[s.BUTANE_RATE] or 0.0) / 3600.0
        pumping = self.dispenser.pump.position
        # Filling is the one process that is quick beside a second.
        longest_s = self._time_step_s / (4 if outputs[s.DISPENSER] or pumping else 1)
        steps = math.ceil(duration_s / longest_s - 1e-9)
        for _ in range(steps):
            self._step(outputs, duration_s / steps)

    def _step(self, outputs: Values, dt_s: float) -> None:
        actuators, enclosure, tank = self.actuators, self.enclosure, self.tank
        for name, actuator in actuators.items():
            command = outputs[name]
            if command != actuator.position or actuator.stuck is not None:
                actuator.step(command, dt_s)
        mixing_fan = actuators[s.MIXING_FAN].position
        spill_blower = actuators[s.SPILL_BLOWER].position

        gain_w_per_m3 = self.vehicle_present * self.engine.heat_w / enclosure.volume_m3
        self.climate.step(dt_s, mixing_fan, enclosure.air_changes_per_s, gain_w_per_m3)
        air_k = self.climate.temperature_k
        self.ambient_pa = self.weather.pressure_pa(self.time_s)
        self._step_test_equipment(dt_s, air_k)

        self.dispenser.step(dt_s, tank, self.spill)
        tank.filler_open = self.cap_removed and not self.dispenser.nozzle_inserted
        tank.source_gauge_pa = self.regulator_pa * actuators[s.PRESSURE_SOURCE].position
        tank.source_opening = actuators[s.ISOLATION_VALVE].position or self.valve_seat_leak
        tank.vent_opening = actuators[s.TANK_VENT].position
        filling = self.dispenser.flow_m3_per_s > 0

        air_mol = vapour_g = 0.0
        background_g = dt_s * self._background_g_per_s
        if self.vehicle_present:
            air_mol, vapour_g = tank.step(dt_s, air_k, enclosure.pressure_pa, filling)
            self.fuel_system_emitted_g += vapour_g
            background_g += dt_s * self.settings.vehicle.background_rate
            if self.engine.temperature_k:
                cooked_off_g = self.engine.cool(dt_s, air_k)
                self.supplied_g += cooked_off_g
                vapour_g += cooked_off_g
        if self.spill.puddle_g:
            vapour_g += self.spill.evaporate(dt_s, spill_blower)
        if alcohol_pct := self._alcohol_pct:
            enclosure.alcohol_carbon_mol += alcohol_pct / 100 * vapour_g / VAPOUR_G_PER_MOL_CARBON
        self.supplied_g += background_g
        vapour_g += background_g
        self.emitted_g += vapour_g

        enclosure.admit(air_mol, vapour_g / VAPOUR_G_PER_MOL_CARBON)
        seal, purge_blower = actuators[s.SEAL].position, actuators[s.PURGE_BLOWER].position
        enclosure.step(dt_s, air_k, self.ambient_pa, seal, purge_blower, mixing_fan, spill_blower)
        self.time_s += dt_s

    def _step_test_equipment(self, dt_s: float, air_k: float) -> None:
        """Advance the test equipment. Most of it is usually idle, and is then skipped."""
        actuators, enclosure, settings = self.actuators, self.enclosure, self.settings
        enclosure.latched = actuators[s.VOLUME_LATCH].position >= 1.0
        if not enclosure.travel:
            outlet_m3_per_s = settings.enclosure.outlet_flow * actuators[s.AIR_EXCHANGE].position
            enclosure.outlet_mol_per_s = outlet_m3_per_s * STANDARD_MOL_PER_M3
        if (valve := actuators[s.PROPANE_VALVE].position) or self.propane_g_per_s:
            self.propane_g_per_s = settings.propane.flow * valve
            self.inject_propane(self.propane_g_per_s * dt_s)
        if (valve := actuators[s.BUTANE_VALVE].position) or self.butane.g_per_s:
            nitrogen_mol, escaped_g = self.butane.step(dt_s, valve, self.tank.canister)
            enclosure.admit(nitrogen_mol, escaped_g / VAPOUR_G_PER_MOL_CARBON)
            self.supplied_g += self.butane.g_per_s * dt_s
            self.emitted_g += escaped_g
        if (pump := actuators[s.CANISTER_PURGE].position) or self.canister_m3_per_s:
            self.canister_m3_per_s = settings.purge_bench.flow * pump
            air_mol = (
                self.purge_line_connected * self.canister_m3_per_s * STANDARD_MOL_PER_M3 * dt_s
            )
            self.tank.vented_g += self.tank.canister.strip(air_mol)
        if (pump := actuators[s.IMPINGER_PUMP].position) or self.impingers.drawing:
            self.impingers.step(dt_s, pump, enclosure, air_k)
