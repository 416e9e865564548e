"""A scripted person, who sees nothing of the controller but the PLC's outputs."""

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Values
from shedctl.plc_maps.wire import requests as r
from shedctl.plc_maps.wire.requests import REQUESTS, Request
from shedctl.sim.plant.plant import Plant

_TIDIES_AFTER_S = 10.0
_CUE_AFTER_SPAN_S = 25.0
_CUE_AFTER_VENT_S = 100.0
_DONE_OUTSIDE = (r.END_DRIVE, r.STOP_ENGINE, r.END_SOAK, r.CONFIRM_VEHICLE, r.CONNECT_BOTTLE)


class Technician:
    """Does what `operator_request` asks, a little later, and clears up after a test."""

    def __init__(self, plant: Plant) -> None:
        self.present = True
        self.done: Request | None = None
        """The request that stands, once it has been carried out."""
        self._plant = plant
        self._asked: Request | None = None
        self._asked_s = self._unattended_s = 0.0
        self._filled_m3 = 0.0

    def step(self, outputs: Values, dt_s: float) -> None:
        if not self.present:
            return
        asked = self._request(outputs, dt_s)
        if asked is not self._asked:
            self._asked, self._asked_s, self.done = asked, 0.0, None
        if asked and not self.done:
            self._asked_s += dt_s
            if self._asked_s >= self._plant.settings.technician.delay:
                self._carry_out(asked, may_enter=not outputs[s.SEAL])
                self.done = asked
        in_use = outputs[s.SEAL] or outputs[s.SPILL_BLOWER] or not self._plant.cap_removed
        self._unattended_s = 0.0 if in_use else self._unattended_s + dt_s
        if self._unattended_s >= _TIDIES_AFTER_S:
            self._tidy()

    def _request(self, outputs: Values, dt_s: float) -> Request | None:
        return REQUESTS.get(int(outputs[s.OPERATOR_REQUEST] or 0))

    def _tidy(self) -> None:
        plant = self._plant
        self._carry_out(r.FIT_CAP, may_enter=False)
        if plant.dispenser.dispensed_m3 > self._filled_m3:
            self._filled_m3 = plant.dispenser.dispensed_m3
            plant.swap_vehicle()

    def _carry_out(self, request: Request, may_enter: bool) -> None:
        plant = self._plant
        if may_enter and request not in _DONE_OUTSIDE:
            plant.enclosure.door_closed = False
        match request:
            case r.BRING_VEHICLE | r.BRING_RIG | r.REMOVE_VEHICLE:
                plant.move_vehicle(inside=request.done_when)
            case r.INJECT_PROPANE:
                plant.inject_propane(plant.settings.propane.charge)
            case r.CONNECT_PURGE | r.DISCONNECT_CANISTER:
                plant.purge_line_connected = request is r.CONNECT_PURGE
            case r.CONNECT_BUTANE | r.REMOVE_BUTANE:
                plant.purge_line_connected = False
                plant.butane.line_connected = request is r.CONNECT_BUTANE
            case r.CONNECT_BOTTLE:
                plant.bottles_changed += 1
            case r.DRAIN_AND_FILL:
                plant.drain_and_fill(0.1)
            case r.CONNECT_LINE | r.REMOVE_LINE:
                plant.tank.line_connected = request.done_when
            case r.FIT_CAP:
                plant.cap_removed = plant.dispenser.nozzle_inserted = False
            case r.GROUND_VEHICLE:
                plant.grounded = True
            case r.REMOVE_CAP:
                plant.cap_removed = True
            case r.INSERT_NOZZLE:
                plant.dispenser.nozzle_inserted = plant.cap_removed
            case r.CLOSE_DOOR:
                plant.enclosure.door_closed = True


class WatchingTechnician(Technician):
    """A technician for a map without `operator_request`, who infers what the audit sequence needs.

    The vehicle stands ready for a pressure check. Venting or span gas shows that the check is over,
    and a cell that is spanned and then does not seal is waiting for the cap to come off.
    """

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._since_span_s: float | None = None
        self._venting_s = 0.0
        self._make_ready()

    def _make_ready(self) -> None:
        self._plant.tank.line_connected = self._plant.grounded = True

    def _tidy(self) -> None:
        super()._tidy()
        self._make_ready()

    def _carry_out(self, request: Request, may_enter: bool) -> None:
        super()._carry_out(request, may_enter=False)

    def _request(self, outputs: Values, dt_s: float) -> Request | None:
        plant = self._plant
        if outputs[s.SEAL] or not outputs[s.SPILL_BLOWER]:
            self._since_span_s = None
        elif outputs[s.FID_SPAN_GAS]:
            self._since_span_s = 0.0
        elif self._since_span_s is not None:
            self._since_span_s += dt_s
        self._venting_s = self._venting_s + dt_s if outputs[s.TANK_VENT] else 0.0
        check_is_over = self._venting_s > _CUE_AFTER_VENT_S or self._since_span_s is not None
        if check_is_over and plant.tank.line_connected:
            return r.REMOVE_LINE
        if self._since_span_s is not None and self._since_span_s > _CUE_AFTER_SPAN_S:
            return r.REMOVE_CAP
        return r.INSERT_NOZZLE if outputs[s.SEAL] and plant.cap_removed else None
