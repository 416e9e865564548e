"""Deciding and guarding: `(inputs, now) → outputs, events`, with no I/O and no clock.

Commands only leave a note for the next scan, so everything happens inside `scan`, in one order.
"""

import math

from shedctl.controller.planning.plan import safe_values
from shedctl.controller.records import events
from shedctl.controller.records.events import Event
from shedctl.controller.safety.heartbeat import Heartbeat
from shedctl.controller.safety.interlocks import GAS_INTERLOCKS, URGENT_INTERLOCKS, make_interlocks
from shedctl.controller.safety.interlocks.atmosphere import share_of_gas_trip
from shedctl.controller.safety.interlocks.plc import FIELD_BUS
from shedctl.controller.safety.interlocks.scan import Duty, Scan
from shedctl.controller.safety.latch import Latch
from shedctl.controller.settings.station import USUAL_SETTLING_S, Station
from shedctl.controller.supervision.clean_up import CleanUp
from shedctl.controller.supervision.link_health import LinkHealth
from shedctl.controller.supervision.machine import (
    CLEAN_UP,
    EMERGENCY_PURGE,
    FAULTED,
    IDLE,
    STARTING,
    Machine,
)
from shedctl.controller.supervision.ride_through import RideThrough
from shedctl.controller.supervision.run import PhaseTimeout, Run
from shedctl.controller.supervision.stand_ins import StandIns
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Values

CONNECTING_S = 8.0


def connecting_s(station: Station) -> float:
    """How long every device has for its first answer."""
    return max(CONNECTING_S, *(d.first_answer_s for d in station.settings.device.values()))


class Refused(Exception):
    """A command cannot be carried out now. The message says why."""


class Supervisor:
    def __init__(self, station: Station, first_heartbeat: int = 1) -> None:
        self.station = station
        self.machine = Machine()
        self.heartbeat = Heartbeat(station.settings.scan, first_heartbeat)
        self.interlocks = make_interlocks(station)
        self.run: Run | None = None
        self.latest_run: Run | None = None
        """The run in progress, or else the last one."""
        self.events: list[Event] = []
        """The events of this scan. The scanner records them, and then empties the list."""
        self.outputs: Values | None = None
        """The outputs from the last scan. None if nothing is to be written."""

        self._safe = safe_values(station.map)
        self.latch = Latch(self._safe)
        self._scan = Scan(station.settings.limits, self.heartbeat)
        self.ride_through = RideThrough(station)
        self.is_handed_over = False
        self._hand_over_by: str | None = None
        self._stand_ins = StandIns(station) if station.settings.not_fitted else None
        self._setpoint_f = station.settings.enclosure.temperature
        self._new_run: Run | None = None
        self._abort: tuple[str, str | None] | None = None
        self._faults: dict[str, str] = {}
        self._connecting_ends_s = math.nan
        self._bottle_ends_s = -math.inf
        self._clean_up: CleanUp | None = None

    # Commands

    @property
    def is_busy(self) -> bool:
        return bool(self.run or self._new_run)

    @property
    def is_connecting(self) -> bool:
        return self._scan.connecting

    @property
    def hc_limit_ppmc(self) -> float | None:
        """The trip point of `hc`. None while the FID reads zero or span gas."""
        scan = self._scan
        return None if scan.fid_on_bottle else scan.limits.hc * scan.fid_response

    def _is_no_bottle(self, inputs: Values, now_s: float) -> bool:
        """True if a settling FID reads far above the span gas, which cannot be bottle gas."""
        fid = self.station.settings.fid
        flushed_s = now_s - (self._bottle_ends_s - fid.settling_time)
        return flushed_s >= USUAL_SETTLING_S and (inputs.get(s.HC) or 0.0) > 2 * fid.span_gas

    def start(self, run: Run) -> None:
        if self.latch.causes:
            raise Refused(f"the station needs a reset: {self.latch.first_cause}")
        if self.is_busy:
            raise Refused("a run is in progress; wait for it, or abort it")
        self._new_run, self._abort = run, None

    def abort(self, reason: str, operator: str | None = None) -> None:
        if not self.is_busy:
            raise Refused("no run is in progress")
        self._abort = self._abort or (reason, operator)

    def hand_over(self, by: str) -> bool:
        """Leave the soak to the PLC after the next scan, if it can hold it. False if it cannot."""
        can_hold = self.ride_through.is_held(self._scan.now_s) and not self._abort
        self._hand_over_by = by if can_hold else None
        return can_hold

    def confirm(self, operator: str, request: str | None = None) -> None:
        """A person has done what is asked. `request` guards against answering the wrong prompt."""
        standing = self.run.request_for_operator if self.run else None
        if not (self.run and standing) or request not in (None, standing.name):
            raise Refused("that step is not waiting for an operator's confirmation")
        self.run.confirmed_by = operator

    def reset(self, operator: str) -> None:
        if not self.latch.causes:
            raise Refused("nothing has tripped")
        if self.is_busy:
            raise Refused("the tripped run is still being closed; try again in a moment")
        if causes := self.latch.uncleared():
            raise Refused(f"the cause has not cleared: {'; '.join(causes)}")
        self.heartbeat.rival_seen = False
        self.latch.begin_reset(operator)

    def fault(self, name: str, cause: str) -> None:
        """Trip, for a cause that was found outside the scan."""
        self._faults.setdefault(name, cause)

    def expect_fuel(self, fuel: str) -> None:
        """Lower the purge limit for this fuel. Only a run that gets under way raises it again."""
        response = self.station.settings.fid.response_to(fuel)
        self._scan.fid_response = min(self._scan.fid_response, response)

    def parting_values(self) -> Values | None:
        """The safe values with no heartbeat. None if not driving the cell, or after a hand-over."""
        return self._with_setpoint(self._safe) if self.outputs and not self.is_handed_over else None

    # The scan

    def scan(self, inputs: Values, now_s: float, links: LinkHealth) -> Values | None:
        scan, dead_links = self._scan, links.dead
        if self._stand_ins:
            inputs = self._stand_ins.added_to(inputs, self.outputs, now_s)
        scan.now_s, scan.inputs, scan.dead_links = now_s, inputs, dead_links
        if not (dead_links or inputs.get(s.FIELD_OK, True)):
            scan.dead_links = {FIELD_BUS: f"`{s.FIELD_OK}` is not true"}
        scan.fid_on_bottle = now_s < self._bottle_ends_s and not self._is_no_bottle(inputs, now_s)
        if scan.connecting:
            if math.isnan(self._connecting_ends_s):
                self._connecting_ends_s = now_s + connecting_s(self.station)
            scan.connecting = bool(dead_links) and now_s < self._connecting_ends_s
        self.events += self.ride_through.observe(self.run, dead_links, now_s)
        scan.is_riding = self.ride_through.is_riding
        # Wait for every device: a heartbeat would power a silent one with its last command.
        self.heartbeat.observe(
            inputs[s.HEARTBEAT_ECHO],
            now_s,
            may_take_over=not scan.connecting,
            is_riding=scan.is_riding,
        )

        try:
            scan.outputs = self._decide(inputs, now_s)
        except PhaseTimeout as timeout:
            scan.outputs = self._safe
            self.fault("timeout", str(timeout))
        except Exception as error:
            scan.outputs = self._safe
            self.fault("exception", f"the procedure raised {type(error).__name__}: {error}")
        self._guard(scan)

        levels, latch = scan.outputs, self.latch
        if latch.causes:
            levels = latch.levels(inputs, now_s, may_write=self.heartbeat.owns_cell)
            if reset := latch.finish_reset(now_s):
                self.events.append(Event(events.RESET, reset))
                self._fire("reset")
        if levels.get(s.FID_ZERO_GAS) or levels.get(s.FID_SPAN_GAS):
            self._bottle_ends_s = now_s + self.station.settings.fid.settling_time
        if self.run and self.run.verdict:
            self._close(self.run, inputs, now_s, links)
        elif self._hand_over_by and self.run and self.run.is_passive and not self.is_handed_over:
            self.events.append(Event(events.HANDED_OVER, {"by": self._hand_over_by}))
            self.is_handed_over = True
        self._hand_over_by = None
        self.is_handed_over &= bool(self.run and self.run.is_passive)  # The soak may end first.

        if self.heartbeat.owns_cell:
            self.outputs = self._with_setpoint(levels)
            # A device that we cannot reach keeps its last command. Only the PLC can stop it.
            unreachable = latch.causes and dead_links
            heartbeat = self.heartbeat
            self.outputs[s.HEARTBEAT] = heartbeat.stand_down() if unreachable else heartbeat.next()
        elif self.heartbeat.rival_seen:
            self.outputs = None
        elif self.outputs or not URGENT_INTERLOCKS.isdisjoint(latch.active):
            self.outputs = self._with_setpoint(self._safe)
        return self.outputs

    def _decide(self, inputs: Values, now_s: float) -> Values:
        if self._new_run:
            self._open(self._new_run, now_s)
        run = self.run
        if run:
            run.observe(inputs, now_s)
            if self._abort:  # First, so that it wins over whatever else this scan brings.
                (reason, operator), self._abort = self._abort, None
                self.events.append(Event(events.ABORT, {"reason": reason, "operator": operator}))
                run.end("aborted", reason)
                if self.machine.state in self.machine.places:
                    self._fire("stop")
        state = self.machine.state
        if state == STARTING and self.heartbeat.owns_cell:
            self._fire("ready")
        elif not run or run.verdict or self._scan.is_riding:
            pass
        elif state == IDLE:
            self._fire("start")
            self._scan.fid_response = run.step.setup.fid_response
        elif state in self.machine.places and (trigger := run.next_trigger(self.events.append)):
            self._fire(trigger)

        if run and run.resumption and run.step_index is None and not run.verdict:
            if inputs[s.HEARTBEAT_ECHO] == 0:
                self.fault("plc_restarted", "the PLC did not hold the soak: its echo fell to 0")
            # The PLC is holding the soak. One scan of the safe values would break its seal.
            self._setpoint_f = run.resumption.setpoint_f or self._setpoint_f
            held = run.plan.steps[run.resumption.step].levels[run.resumption.phase]
            return held if self.heartbeat.owns_cell else self._safe
        if not (run and run.phase):
            return self._safe
        if (setpoint := run.phase.setpoint_f) is not None:
            setpoint_f = setpoint(run.context) if callable(setpoint) else setpoint
            if not 32 <= setpoint_f <= 130:
                raise ValueError(f"a set point of {setpoint_f} °F is outside 32 to 130 °F")
            self._setpoint_f = round(setpoint_f, 1)
        return run.step.levels[run.phase.name]

    def _guard(self, scan: Scan) -> None:
        self.latch.active = active = {}
        for name, interlock in self.interlocks.items():
            try:
                if cause := interlock(scan):
                    active[name] = cause
            except Exception as error:
                active[name] = f"the interlock `{name}` raised {type(error).__name__}: {error}"
        if active or self._faults or self.latch.causes:
            trips, self._faults = active | self._faults, {}
            for name, cause in trips.items():
                if name not in self.latch.causes:
                    self._trip(name, cause)
            on_gas = not trips.keys().isdisjoint(GAS_INTERLOCKS)
            self.latch.watch_gas(share_of_gas_trip(scan), scan.now_s, has_tripped=on_gas)
            self.latch.cancel_reset_if_uncleared()

    def _trip(self, name: str, cause: str) -> None:
        self.latch.trip(name, cause)
        ours = self.heartbeat.owns_cell or name in URGENT_INTERLOCKS
        self.events.append(Event(events.TRIP, {"name": name, "cause": cause, "latches": ours}))
        if self.run:
            self.run.end("aborted", cause)
        state = self.machine.supervisor_state
        if name in GAS_INTERLOCKS and state != EMERGENCY_PURGE:
            self._fire("purge")
        elif state not in (EMERGENCY_PURGE, FAULTED):
            self._fire("fault")

    def _with_setpoint(self, levels: Values) -> Values:
        outputs = dict(levels)
        if s.TEMPERATURE_SETPOINT in outputs:
            outputs[s.TEMPERATURE_SETPOINT] = self._setpoint_f
        return outputs

    def _fire(self, trigger: str) -> None:
        source = self.machine.state
        self.machine.fire(trigger)
        place = self.machine.places.get(self.machine.state)
        step, phase = place or (None, None)
        detail = {"from": source, "to": self.machine.state, "trigger": trigger}
        self.events.append(Event(events.TRANSITION, {**detail, "step": step, "phase": phase}))
        if self.run:
            self.run.entered(place)
        self._scan.duty = self.run.duty if self.run else Duty()

    def _open(self, run: Run, now_s: float) -> None:
        self.run = self.latest_run = run
        self._new_run = None
        self.expect_fuel(run.plan.sequence.vehicle.fuel)
        run.machine.take_over_from(self.machine)
        self.machine = run.machine
        if run.resumption:
            gap_s = now_s - run.origin_s - run.resumption.last_sample_s
            self.events.append(Event(events.RUN_RESUMED, {"run_id": run.run_id, "gap_s": gap_s}))
        else:
            # Start from the station's set point, not the one that the last run left behind.
            run.origin_s, self._setpoint_f = now_s, self.station.settings.enclosure.temperature
            self.events.append(Event(events.RUN_STARTED, {"run_id": run.run_id, **run.header}))
        if self.latch.causes:
            run.end("aborted", self.latch.first_cause)

    def _close(self, run: Run, inputs: Values, now_s: float, links: LinkHealth) -> None:
        clean_up = self._clean_up = self._clean_up or CleanUp(self.station.map, links, now_s)
        if self.heartbeat.owns_cell and not clean_up.is_over(
            inputs, now_s, self.latch.is_relieving
        ):
            return
        if flaw := clean_up.flaw(inputs):
            run.end("aborted", flaw)
        if self.machine.state == CLEAN_UP:
            self._fire("finish")
        left_safe = not clean_up.unconfirmed(inputs)
        ending = {"verdict": run.verdict, "reason": run.reason, "left_safe": left_safe}
        self.events.append(Event(events.RUN_ENDED, ending))
        self.run = self._clean_up = None
