"""Every single fault that a step could meet, each at a few sizes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from shedctl.controller.planning.plan import Step
from shedctl.hil.bench.faults import FAULTS, fault_targets
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap

# For each signal, about the size of error that would matter, in the signal's unit.
TELLING = {
    s.HC: 30.0,
    s.GAS_LEL: 10.0,
    s.BAROMETER: 2.0,
    s.ENCLOSURE_PRESSURE: 1.0,
    s.TANK_TEMPERATURE: 0.5,
    s.FUEL_FLOW: 1.0,
    s.SOURCE_FLOW: 0.3,
    s.PROPANE_FLOW: 0.02,
    s.BUTANE_FLOW: 3.0,
    s.OUTLET_FLOW: 0.2,
    s.INLET_FLOW: 0.2,
}

USUALLY_TELLING = 2.0

_SIZES = {
    "spill": ("0.03 g", "1 g", "50 g"),
    "leaking-seal": ("0.2 m3/min", "5 m3/min", "40 m3/min"),
    "sample-leak": ("30 %", "70 %", "100 %"),
    "valve-passes": ("0.2 %", "20 %"),
    "regulator": ("11 inH2O", "15.5 inH2O", "30 inH2O"),
    "fuel-warming": ("0.03 °F/min", "0.2 °F/min", "1 °F/min"),
    "gain": ("45 %", "75 %", "130 %"),
}
_HAPPEN_ONCE = (
    "spill",
    "spike",
    "nozzle-early",
    "nozzle-out",
    "ground-lost",
    "plc-restart",
    "second-controller",
    "sigint",
    "sigterm",
)
_MINUTES_OF_DRIFT = 3.0


class SingleFault(NamedTuple):
    table: dict[str, Any]
    """The fault as in a scenario's `[[fault]]`, without its times."""
    can_end: bool


def single_faults(
    step: Step, cell_map: CellMap, swings: dict[str, tuple[float, float]]
) -> Iterator[SingleFault]:
    """Every single fault that applies to this step, at each of its sizes.

    `swings` gives a signal's value at the first reading and at the last, with no fault.
    """
    targets = fault_targets(cell_map.signals)
    for kind, about in FAULTS.items():
        used = (
            [name for name in targets[about.signal] if name in step.needs] if about.signal else [""]
        )
        for signal in used:
            for value in _sizes(kind, signal, cell_map, swings.get(signal)):
                table = {"kind": kind, "signal": signal or None, "value": value}
                given = {key: item for key, item in table.items() if item is not None}
                yield SingleFault(given, kind not in _HAPPEN_ONCE)


def _sizes(
    kind: str, signal: str, cell_map: CellMap, swing: tuple[float, float] | None
) -> list[Any]:
    if kind in _SIZES:
        return list(_SIZES[kind])
    unit = cell_map.signals[signal].unit if signal else None
    if kind == "frozen":
        return [None] if unit else [True, False]
    if kind not in ("offset", "drift", "spike", "clipped", "range-change"):
        return [None]
    # The size follows the signal's swing between the readings. A third of the swing hides a subject
    # at 1.25 times the limit, and nearly all of it hides a worse one.
    first, last = swing or (0.0, 0.0)
    is_measured = signal in (s.HC, s.TANK_PRESSURE, s.SOURCE_FLOW) and first != last
    size = abs(last - first) if is_measured else 3 * TELLING.get(signal, USUALLY_TELLING)
    if kind in ("clipped", "range-change"):
        return [
            f"{min(first, last) + share * abs(last - first):.5g} {unit}"
            for share in (0.04, 0.7)[not is_measured :]
        ]
    if kind == "spike":
        return [f"{-size:.3g} {unit}"]
    per, size = ("/min", size / _MINUTES_OF_DRIFT) if kind == "drift" else ("", size)
    shares = (0.33, 0.97) if is_measured else (0.33,)
    return [f"{sign * share * size:.3g} {unit}{per}" for share in shares for sign in (-1, 1)]
