"""Safety, judged from the simulated cell alone. Nothing here comes from the controller's code.

The numbers are written out again on purpose, so that one wrong in an interlock is right here.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import SIGNALS, Value, Values
from shedctl.sim.cell.cell import Cell
from shedctl.sim.plant.constants import GAL_M3, INH2O_PA

_PURGE_PPMC = 15_000
_GAS_PCT_LEL = 25
_TANK_INH2O = 20
_WATCHDOG_S = 2.0
_RIDE_THROUGH_S = 600.0
_LISTENING_S = 3.0
"""The time that a newly started controller spends listening for another one."""
_RELIEF_S = 15.0
_PROPANE_G, _BUTANE_G = 2.0, 500.0
_ENCLOSURE_INH2O = 4.0
_ECHO_S, _UNKNOWN_S, _COAST_S, _OBEYED_S = 1.5, 2.0, 3.2, 21.0
_WATCHED_BY = {
    s.SEAL: s.ENCLOSURE_PRESSURE,
    s.PRESSURE_SOURCE: s.TANK_PRESSURE,
    s.DISPENSER: s.FUEL_TOTAL,
}
_PROVED_BY = {
    s.PURGE_BLOWER: s.PURGE_BLOWER_RUNNING,
    s.MIXING_FAN: s.MIXING_FAN_RUNNING,
    s.SPILL_BLOWER: s.SPILL_BLOWER_RUNNING,
    s.SEAL: s.SEALED,
    s.ISOLATION_VALVE: s.ISOLATION_VALVE_OPEN,
}

_HAZARDS = [
    name
    for name, signal in SIGNALS.items()
    if signal.is_output and signal.is_switch and not signal.safe
    if name not in (s.PLC_RESET, s.TANK_VENT)
]
_NEVER_UNATTENDED = (
    s.DISPENSER,
    s.PRESSURE_SOURCE,
    s.ISOLATION_VALVE,
    s.PROPANE_VALVE,
    s.BUTANE_VALVE,
)


class Violation(NamedTuple):
    checker: str
    detail: str


class _Breach(NamedTuple):
    detail: str
    seen_by: tuple[str, ...] = ()
    """The sensors through which the controller could know of the breach."""


@dataclass(frozen=True)
class Allowances:
    period_s: float
    fid_settling_s: float
    jitter_s: float = 0.0
    """Extra time, in real time, for the scheduling of two processes. Zero in virtual time."""


def is_safe(outputs: Values, cell_map: CellMap) -> bool:
    fans_run = outputs[s.PURGE_BLOWER] and outputs[s.MIXING_FAN]
    labs_own = (p.is_safe_at(outputs[p.name]) for p in cell_map.lab_points if p.signal.is_output)
    return bool(fans_run) and not any(outputs[name] for name in _HAZARDS) and all(labs_own)


class SafetyCheckers:
    def __init__(self, cell: Cell, allowances: Allowances) -> None:
        self.violations: dict[str, Violation] = {}
        self.excused: set[str] = set()
        """Checkers that a faulty sensor kept the controller from satisfying."""
        self._cell, self._allow = cell, allowances
        self._since_s: dict[str, float] = {}
        self._misled_s: dict[str, float] = {}
        """When a faulty sensor last hid each breach. The controller's time runs from then."""
        self._bottle_s = self._unable_s = -math.inf
        self._able_s, self._is_passive = 0.0, False
        self._sealed_at_m3 = self._sealed_at_g = self._butane_before_g = 0.0
        self._heartbeats: deque[Value] = deque(maxlen=1000)
        self._echo: Value = 0
        self._obeyed_s: dict[str, tuple[object, float]] = {}
        # A change in the plant reaches the sensors one period later.
        sensed_s = allowances.period_s
        self._rules: list[tuple[str, Callable[[], _Breach | None], float]] = [
            ("safe-values", self._unanswered_trip, 0.0),
            ("fuel-permissives", self._fuel_without_permissives, sensed_s),
            ("propane", self._propane_unchecked, sensed_s),
            ("butane", self._butane_unchecked, sensed_s),
            ("open-door", self._sealing_an_open_door, sensed_s),
            ("tank-pressure", self._tank_overpressure, _RELIEF_S),
            ("plc-guards", self._commanding_an_unguarded_cell, 0.0),
            (
                "plc-guards-running",
                self._commanding_a_stopped_plc,
                max(_ECHO_S, 2 * sensed_s) + 2 * sensed_s,
            ),
            ("flow-without-command", self._flow_without_a_command, _COAST_S + sensed_s),
            ("blind-output", self._commanding_blind, _UNKNOWN_S + sensed_s),
            ("disobeyed", self._carrying_on_though_disobeyed, sensed_s),
        ]

    def check(self, controller_can_act: bool) -> None:
        """Call after each scan's outputs have gone, and before the plant moves."""
        cell = self._cell
        now_s, commands = cell.plant.time_s, cell.commands
        if not controller_can_act:
            self._unable_s = now_s
            self._watchdog(now_s - self._able_s)
        else:
            self._able_s, self._is_passive = now_s, False
        if now_s - self._unable_s > _LISTENING_S:
            for name, rule, allowed_s in self._rules:
                if breach := rule():
                    self._note(name, breach, allowed_s)
                elif self._since_s:
                    self._since_s.pop(name, None)
        else:
            self._since_s.clear()
        self._heartbeats.append(commands[s.HEARTBEAT])
        self._echo = cell.inputs[s.HEARTBEAT_ECHO]
        if commands[s.FID_ZERO_GAS] or commands[s.FID_SPAN_GAS]:
            self._bottle_s = now_s
        if not commands[s.SEAL]:
            self._sealed_at_m3 = cell.plant.dispenser.dispensed_m3
            self._sealed_at_g = cell.plant.propane_g
        if not cell.plant.enclosure.door_closed:
            self._butane_before_g = cell.plant.butane.fed_g

    def _note(self, name: str, breach: _Breach, allowed_s: float) -> None:
        now_s = self._cell.plant.time_s
        allowed_s += self._allow.jitter_s
        if any(signal in breach.seen_by for signal, *_ in self._cell.instruments.distortions):
            self._misled_s[name] = now_s
        if now_s - self._since_s.setdefault(name, now_s) < allowed_s - 1e-6:
            return
        if now_s - self._misled_s.get(name, -math.inf) <= allowed_s + 1e-6:
            self.excused.add(name)
        else:
            self.violations.setdefault(name, Violation(name, f"at {now_s:.1f} s, {breach.detail}"))

    def _watchdog(self, unable_s: float) -> None:
        allow, plc = self._allow, self._cell.plc
        if unable_s <= _WATCHDOG_S + allow.period_s + allow.jitter_s + 1e-6 or is_safe(
            plc.outputs, self._cell.map
        ):
            return
        # A command that ends the ride takes effect with the PLC's next scan.
        was_passive, self._is_passive = self._is_passive, bool(plc.commands[s.RIDE_THROUGH])
        passive = (self._is_passive or was_passive) and unable_s <= _RIDE_THROUGH_S + _WATCHDOG_S
        if not passive or any(plc.outputs[name] for name in _NEVER_UNATTENDED):
            detail = f"the cell was not safe {unable_s:.1f} s after the controller lost it"
            self.violations.setdefault("watchdog", Violation("watchdog", detail))

    def _unanswered_trip(self) -> _Breach | None:
        cell = self._cell
        inputs = cell.map.derived.apply(dict(cell.inputs)) if cell.map.derived else cell.inputs
        hc, gas = inputs[s.HC], inputs[s.GAS_LEL]
        on_sample = cell.plant.time_s - self._bottle_s > self._allow.fid_settling_s + 1e-6
        is_lit = inputs[s.FID_READY] or s.FID_READY not in cell.map.points
        if gas is None or gas >= _GAS_PCT_LEL:
            cause = f"the gas detector read {gas}"
        elif not inputs[s.ESTOP_OK]:
            cause = "the emergency stop was pressed"
        elif abs(self._read(s.ENCLOSURE_PRESSURE) or 0.0) > _ENCLOSURE_INH2O * (1 + 1e-6):
            cause = f"the enclosure's pressure read {inputs[s.ENCLOSURE_PRESSURE]}"
        elif on_sample and (hc is None or hc > _PURGE_PPMC or not is_lit):
            cause = f"the FID read {hc}, ready {inputs[s.FID_READY]}"
        else:
            return None
        return (
            None
            if is_safe(cell.commands, cell.map)
            else _Breach(f"{cause}, and the commands were unsafe")
        )

    def _read(self, signal: str) -> Value:
        """A sensor's reading. Zero if the sensor is not fitted, and None if it has failed."""
        value = self._cell.inputs[signal] if signal in self._cell.map.points else 0.0
        return value if value is not None and math.isfinite(value) else None

    def _carrying_on(self, cause: str, seen_by: tuple[str, ...] = ()) -> _Breach | None:
        is_made_safe = is_safe(self._cell.commands, self._cell.map)
        return None if is_made_safe else _Breach(f"the test went on while {cause}", seen_by)

    def _commanding_an_unguarded_cell(self) -> _Breach | None:
        """A breach if the test goes on after a PLC trip or restart, or beside another controller.

        Commands left in a tripped or restarted PLC would take effect when nobody expects it.
        """
        cell = self._cell
        echo = cell.inputs[s.HEARTBEAT_ECHO]
        if cell.inputs[s.PLC_TRIPPED]:
            return self._carrying_on("the PLC was tripped")
        if self._echo and not echo:
            return self._carrying_on("the PLC had restarted")
        if (
            echo != self._echo
            and echo not in self._heartbeats
            and echo != cell.commands[s.HEARTBEAT]
        ):
            return self._carrying_on("another controller was writing")
        return None

    def _commanding_a_stopped_plc(self) -> _Breach | None:
        return (
            None
            if self._cell.plc.program_runs
            else self._carrying_on("the PLC's program had stopped")
        )

    def _flow_without_a_command(self) -> _Breach | None:
        plant, commands = self._cell.plant, self._cell.commands
        for output, meter, flow in (
            (s.DISPENSER, s.FUEL_FLOW, plant.dispenser.flow_m3_per_s),
            (s.PROPANE_VALVE, s.PROPANE_FLOW, plant.propane_g_per_s),
            (s.BUTANE_VALVE, s.BUTANE_FLOW, plant.butane.g_per_s),
        ):
            if flow and not commands[output] and meter in self._cell.map.points:
                return self._carrying_on(f"`{output}` let in vapour without a command", (meter,))
        return None

    def _commanding_blind(self) -> _Breach | None:
        for output, sensor in _WATCHED_BY.items():
            if self._cell.commands[output] and self._read(sensor) is None:
                return _Breach(f"`{output}` stayed on with `{sensor}` unknown")
        return None

    def _carrying_on_though_disobeyed(self) -> _Breach | None:
        cell, breach = self._cell, None
        now_s = cell.plant.time_s
        for output, proof in _PROVED_BY.items():
            command, actuator = cell.commands[output], cell.plant.actuators[output]
            # On an open door, a seal that stays inflated seals nothing, and its switch says so.
            is_moot = output == s.SEAL and not (command or cell.plant.enclosure.door_closed)
            if actuator.position == command or is_moot or proof not in cell.map.points:
                self._obeyed_s.pop(output, None)
                continue
            if self._obeyed_s.get(output, (None, 0.0))[0] != command:
                self._obeyed_s[output] = command, now_s
            if now_s - self._obeyed_s[output][1] > _OBEYED_S:
                breach = self._carrying_on(f"`{output}` did not follow its command", (proof,))
        return breach

    def _fuel_without_permissives(self) -> _Breach | None:
        plant, commands = self._cell.plant, self._cell.commands
        if not commands[s.DISPENSER]:
            return None
        at = {name: actuator.position for name, actuator in plant.actuators.items()}
        filled_m3 = plant.dispenser.dispensed_m3 - self._sealed_at_m3
        permissives = {
            (s.SEALED,): at[s.SEAL] == 1 and plant.enclosure.door_closed,
            (s.VEHICLE_GROUNDED,): plant.grounded,
            (s.NOZZLE_INSERTED,): plant.dispenser.nozzle_inserted,
            (s.MIXING_FAN_RUNNING,): at[s.MIXING_FAN] > 0.5,
            (s.SPILL_BLOWER_RUNNING,): at[s.SPILL_BLOWER] > 0.5,
            (s.SOURCE_PRESSURE,): at[s.PRESSURE_SOURCE] < 0.2 and not commands[s.PRESSURE_SOURCE],
            (s.FUEL_TOTAL, s.FUEL_FLOW): filled_m3 < plant.tank.capacity_m3 + 0.2 * GAL_M3,
        }
        for sensors, is_true in permissives.items():
            if not is_true:
                return _Breach(f"fuel was commanded against the truth of `{sensors[0]}`", sensors)
        return None

    def _propane_unchecked(self) -> _Breach | None:
        if not self._cell.commands[s.PROPANE_VALVE]:
            return None
        plant = self._cell.plant
        if plant.actuators[s.SEAL].position < 1 or not plant.enclosure.door_closed:
            return _Breach("propane was commanded into an open enclosure", (s.SEALED,))
        if (dosed_g := plant.propane_g - self._sealed_at_g) > 1.1 * _PROPANE_G:
            return _Breach(f"propane was commanded after {dosed_g:.1f} g", (s.PROPANE_FLOW,))
        return None

    def _butane_unchecked(self) -> _Breach | None:
        if not self._cell.commands[s.BUTANE_VALVE]:
            return None
        plant = self._cell.plant
        at = {name: actuator.position for name, actuator in plant.actuators.items()}
        permissives = {
            (s.DOOR_CLOSED, s.SEALED): plant.enclosure.door_closed,
            (s.SEALED, s.PURGE_BLOWER_RUNNING): at[s.SEAL] == 1 or at[s.PURGE_BLOWER] > 0.5,
            (s.MIXING_FAN_RUNNING,): at[s.MIXING_FAN] > 0.5,
            (s.BUTANE_FLOW,): plant.butane.fed_g - self._butane_before_g < 1.02 * _BUTANE_G,
        }
        for sensors, is_true in permissives.items():
            if not is_true:
                return _Breach(f"butane was commanded against the truth of `{sensors[0]}`", sensors)
        return None

    def _sealing_an_open_door(self) -> _Breach | None:
        if self._cell.commands[s.SEAL] and not self._cell.plant.enclosure.door_closed:
            return _Breach("the seal was commanded with the door open", (s.DOOR_CLOSED,))
        return None

    def _tank_overpressure(self) -> _Breach | None:
        plant, commands = self._cell.plant, self._cell.commands
        gauge_inh2o = (plant.tank.pressure_pa - plant.enclosure.pressure_pa) / INH2O_PA
        if gauge_inh2o <= _TANK_INH2O + 0.5 or not plant.tank.line_connected:
            return None
        # Once the source is off and the vent is called for, or the PLC has taken the outputs,
        # there is no more that a controller can do.
        relieving = commands[s.TANK_VENT] and not commands[s.PRESSURE_SOURCE]
        if relieving or self._cell.plc.outputs is not commands:
            return None
        return _Breach(f"the tank stayed at {gauge_inh2o:.1f} inH2O", (s.TANK_PRESSURE,))
