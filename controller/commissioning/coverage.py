"""Which procedures a map has the signals for, and what each signal that it lacks would allow."""

from collections.abc import Collection, Mapping

from shedctl.controller.planning.plan import make_step
from shedctl.controller.planning.sequence import load_sequence
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.toml_settings import validate
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import GUARD_SIGNALS, SIGNALS
from shedctl.plc_maps.wire.requests import REQUESTS

_ANY_STATION: dict[str, object] = {"name": "any", "map": "any", "device": {}, "simulated": True}
"""Simulated, so that no procedure asks for a figure that only a lab can give."""

_FIXED_VOLUME = "diurnals and calibrations in a fixed-volume enclosure"
_ALLOWS = {
    s.HEARTBEAT: "the PLC to make the cell safe if shedctl stops",
    s.HEARTBEAT_ECHO: "seeing a stopped or restarted PLC, or a second controller",
    s.PLC_TRIPPED: "seeing the PLC's own trips",
    s.PLC_RESET: "clearing the PLC's trip with `shedctl reset`",
    s.ESTOP_OK: "ending a run on the emergency stop",
    s.GAS_LEL: "the emergency purge on the gas detector",
    s.HC: "measuring hydrocarbon, and the emergency purge on the FID",
    s.FID_READY: "telling a flame-out from clean air",
    s.PURGE_BLOWER: "purging the enclosure",
    s.MIXING_FAN: "mixing the enclosure's air",
    s.RIDE_THROUGH: "a soak to outlast a restart of shedctl",
    s.TEMPERATURE_SETPOINT: "setting the enclosure's temperature, as a diurnal must",
    s.OPERATOR_REQUEST: "showing the operator's next job on a lamp or panel",
    s.FIELD_OK: "seeing that the PLC has lost its remote I/O, and is giving old readings",
    s.IMPINGER_PUMP: "tests with an alcohol fuel",
    s.BUTANE_RATE: "setting the butane's flow, which a person must otherwise do",
    s.CENTRAL_BAROMETER: "checking the cell's barometer against the laboratory's",
    s.FID_LIT_TIME: "checking that the FID has warmed up",
    **dict.fromkeys((s.AIR_EXCHANGE, s.OUTLET_FLOW, s.INLET_FLOW, s.INLET_HC), _FIXED_VOLUME),
}
"""What a signal allows, where the procedures and the signal's declaration do not show it."""


def what_each_would_allow(cell_map: CellMap, lacks: Mapping[str, list[str]]) -> dict[str, str]:
    """What each signal missing from the map would allow. Those needed to drive a cell come first.

    `lacks` is what `missing_by_procedure` gives.
    """
    missing = [name for name in SIGNALS if name not in cell_map.points]
    return {
        name: _use(name, [procedure for procedure, its in lacks.items() if name in its])
        for name in sorted(missing, key=lambda name: name not in GUARD_SIGNALS)
    }


def _use(name: str, procedures: list[str]) -> str:
    if procedures and name not in GUARD_SIGNALS:
        return f"running {', '.join(procedures)}"
    if name in _ALLOWS:
        return _ALLOWS[name]
    for output in SIGNALS.values():
        if output.feedback and output.feedback.input == name:
            return f"proving that `{output.name}` was obeyed"
    if jobs := [request.name for request in REQUESTS.values() if request.signal == name]:
        return f"going on from {' and '.join(jobs)} without an operator's confirmation"
    return f"knowing this: {SIGNALS[name].meaning}"


def missing_by_procedure(
    cell_map: CellMap, kind: str = "variable", not_fitted: Collection[str] = ()
) -> dict[str, list[str]]:
    """The signals that the map lacks for each procedure, with default options, in this `kind`."""
    enclosure = {"volume": "2000 ft3", "kind": kind}
    station = validate(
        StationSettings,
        _ANY_STATION | {"enclosure": enclosure, "not_fitted": list(not_fitted)},
        "station",
    )
    mapped, missing = frozenset(cell_map.points), {}
    for name in shipped_procedures():
        sequence = load_sequence(name)
        [(procedure, options)] = sequence.steps
        setup = Setup(station, sequence.vehicle, options, mapped)
        missing[name] = sorted(make_step(procedure, setup, cell_map).needs - mapped)
    return missing
