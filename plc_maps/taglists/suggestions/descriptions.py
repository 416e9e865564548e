"""How tag lists describe each signal, using the ideas of the module `words`."""

from dataclasses import dataclass

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.taglists.suggestions.words import ideas_of_words


@dataclass(frozen=True)
class Description:
    ways: tuple[frozenset[str], ...]
    """Sets of ideas that describe the signal. A tag must have every idea of one set."""
    opposites: tuple[frozenset[str], ...]
    """Sets that name the same switch by its opposite state. A tag may match one instead."""
    allowed: frozenset[str]
    """Any idea beyond these speaks against the tag."""


def _said(ways: str, also: str = "", opposite: str = "") -> Description:
    def each(text: str) -> tuple[frozenset[str], ...]:
        return tuple(frozenset(way.split()) for way in text.split(",") if way)

    allowed = f"{ways} {also} {opposite}".replace(",", " ").split()
    return Description(each(ways), each(opposite), frozenset(allowed))


def _running(fan: str) -> Description:
    ways = f"{fan} running, {fan} fan feedback, {fan} fan ok, {fan} flow feedback, {fan} flow ok"
    return _said(ways, "run air")


_DESCRIPTIONS = {
    s.HC: _said("hc, fid concentration, fid", "sample gas"),
    s.GAS_LEL: _said("lel, gas detector", "concentration hc ambient"),
    s.ENCLOSURE_TEMPERATURE: _said("enclosure temperature", "air"),
    s.TANK_TEMPERATURE: _said("tank temperature, vehicle fuel temperature"),
    s.FUEL_TEMPERATURE: _said(
        "fuel temperature, dispenser temperature, nozzle temperature", "source line"
    ),
    s.BAROMETER: _said("barometer, ambient pressure", "air"),
    s.CENTRAL_BAROMETER: _said("ambient barometer, ambient barometer pressure", "air"),
    s.ENCLOSURE_PRESSURE: _said("enclosure pressure", "differential ambient"),
    s.TANK_PRESSURE: _said("tank pressure", "fuel vehicle differential"),
    s.SOURCE_PRESSURE: _said("source pressure", "gas outlet line"),
    s.FUEL_FLOW: _said("fuel flow, dispenser flow", "nozzle"),
    s.FUEL_TOTAL: _said(
        "fuel total, dispenser total, fuel volume, dispenser volume", "flow running"
    ),
    s.HEARTBEAT_ECHO: _said("heartbeat echo, heartbeat feedback", "plc"),
    s.PURGE_BLOWER_RUNNING: _running("purge"),
    s.MIXING_FAN_RUNNING: _running("mixing"),
    s.SPILL_BLOWER_RUNNING: _running("spill"),
    s.SEALED: _said("sealed, seal ok, seal feedback", "door pressure inflate"),
    s.ISOLATION_VALVE_OPEN: _said(
        "isolation open feedback, isolation valve feedback", "tank", "isolation closed feedback"
    ),
    s.FID_READY: _said("fid ready, fid ok, flame run, flame ok", "hc", "flame"),
    s.ESTOP_OK: _said("estop ok", "", "estop"),
    s.DOOR_CLOSED: _said("door closed", "vehicle latch", "door open feedback, door feedback"),
    s.PLC_TRIPPED: _said("plc trip, heartbeat trip", "latch pressed"),
    s.NOZZLE_SHUTOFF: _said("nozzle shutoff, dispenser shutoff, nozzle trip", "fuel off present"),
    s.VEHICLE_PRESENT: _said("vehicle present, vehicle enclosure feedback"),
    s.VEHICLE_GROUNDED: _said("ground", "vehicle clamp ok connected run"),
    s.CAP_REMOVED: _said("cap removed, cap off, cap open", "fuel tank gas vehicle"),
    s.NOZZLE_INSERTED: _said("nozzle inserted, nozzle present", "fuel vehicle dispenser"),
    s.TEST_LINE_CONNECTED: _said("line connected", "pressure tank fuel"),
    s.UNDERBODY_TEMPERATURE: _said("underbody temperature", "air vehicle tank fuel"),
    s.FID_LIT_TIME: _said("flame time", "fid run"),
    s.PROPANE_FLOW: _said("propane flow", "injection gas"),
    s.BUTANE_FLOW: _said("butane flow", "canister gas"),
    s.SOURCE_FLOW: _said("source flow", "gas tank"),
    s.CANISTER_FLOW: _said("canister flow", "purge air"),
    s.HUMIDITY: _said("humidity", "purge air canister"),
    s.OUTLET_FLOW: _said("outlet flow", "air"),
    s.INLET_FLOW: _said("inlet flow", "air"),
    s.INLET_HC: _said("inlet hc, inlet fid", "air concentration"),
    s.PURGE_BLOWER: _said("purge fan, purge run", "air"),
    s.MIXING_FAN: _said("mixing fan", "air"),
    s.SPILL_BLOWER: _said("spill fan", "fuel mixing"),
    s.SEAL: _said("seal", "door inflate valve air open"),
    s.PRESSURE_SOURCE: _said("source pressure, source valve, source run", "open gas"),
    s.ISOLATION_VALVE: _said("isolation", "valve tank open", "isolation closed"),
    s.TANK_VENT: _said("tank vent, vent valve", "open fuel"),
    s.DISPENSER: _said("dispenser, fuel pump"),
    s.FID_ZERO_GAS: _said("zero gas, zero valve, fid zero", "air open"),
    s.FID_SPAN_GAS: _said("span gas, span valve, fid span", "open"),
    s.PROPANE_VALVE: _said("propane", "valve injection gas"),
    s.BUTANE_VALVE: _said("butane", "valve canister gas"),
    s.BUTANE_RATE: _said("butane setpoint", "flow"),
    s.GAS_DIVIDER: _said("divider", "gas span setpoint"),
    s.CANISTER_PURGE: _said("canister purge", "pump valve air"),
    s.VOLUME_LATCH: _said("volume latch", "valve"),
    s.AIR_EXCHANGE: _said("air exchange", "valve pump"),
    s.IMPINGER_PUMP: _said("impinger pump, impinger sample"),
    s.RIDE_THROUGH: _said("ride through"),
    s.PLC_RESET: _said("reset", "plc trip latch"),
    s.TEMPERATURE_SETPOINT: _said("temperature setpoint", "air"),
    s.OPERATOR_REQUEST: _said("operator request"),
    s.HEARTBEAT: _said("heartbeat"),
}


def description_of(signal: s.Signal) -> Description:
    """A signal's description. An unlisted one uses the words of its name, if all are known."""
    if signal.name in _DESCRIPTIONS:
        return _DESCRIPTIONS[signal.name]
    ideas, unknown = ideas_of_words(signal.name)
    return _said("" if unknown else " ".join(ideas))
