"""From a seed to a scenario: the sequence, the vehicle and the faults, as a file gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

from shedctl.controller.planning.plan import Plan
from shedctl.hil.bench.faults import CONTROLLER_FAULTS, FAULTS, LINK_FAULTS, fault_targets
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.campaign.candidates import SEQUENCES, Table, beyond_its_limit, spread
from shedctl.hil.campaign.single_faults import TELLING, USUALLY_TELLING
from shedctl.hil.scenarios.scenario_file import FOLLOW_UPS, parse_scenario
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.instruments.grades import GRADES
from shedctl.plc_maps.signals import Signal

_VALUES = {
    "spill": (0.5, 1500, "g"),
    "leaking-seal": (5, 50_000, "L/min"),
    "valve-passes": (0.05, 50, "%"),
    "regulator": (8, 60, "inH2O"),
    "fuel-warming": (0.02, 3, "°F/min"),
    "gain": (50, 200, "%"),
    "sample-leak": (10, 100, "%"),
}
_LEVELS = {s.HC: (4, 400), s.TANK_PRESSURE: (10, 15), s.SOURCE_FLOW: (0.1, 20)}
_WEIGHTS = {
    "stuck-on": 4,
    "stuck-off": 4,
    "frozen": 6,
    "offset": 4,
    "drift": 3,
    "spike": 2,
    "gain": 2,
}
_MEASURED = (s.HC, s.TANK_PRESSURE, s.SOURCE_FLOW)
_PERIODS = {"1 s": 90, "500 ms": 8, "100 ms": 2}
_FAULT_COUNTS = {0: 8, 1: 70, 2: 15, 3: 7}
_MOST_DRAWS = 200


@dataclass(frozen=True)
class OwnSequence:
    """The user's own sequence, which every seed runs in place of one drawn at random."""

    sequence: str
    plant: Mapping[str, Any] = field(default_factory=dict)
    """Changes to the simulated truth, on top of those that a seed draws."""


def draw_scenario(transport: Transport, seed: int, own: OwnSequence | None = None) -> Table:
    """The scenario of this seed.

    One that the map cannot run is drawn again, since a cell need only support its own procedures.
    """
    draw, refusal = Random(seed), BadInput()
    for _ in range(_MOST_DRAWS):
        try:
            return (
                _draw_own(transport, seed, draw, own) if own else _draw_once(transport, seed, draw)
            )
        except BadInput as error:
            refusal = error
    if own:
        raise refusal
    raise BadInput(
        f"{transport.map.source}: can run none of the campaign's tests; see `shedctl map check`"
    )


def _draw_own(transport: Transport, seed: int, draw: Random, own: OwnSequence) -> Table:
    """A scenario for the user's own sequence.

    No verdict is expected, since the bench cannot know what a lab's own procedure allows.
    """
    table: Table = {
        "description": f"Campaign seed {seed} of {own.sequence}.",
        "sequence": own.sequence,
        "seed": seed,
        "then": FOLLOW_UPS[1],
        "scan": "1 s",
        "plant": _cell_and_fuel(draw) | dict(own.plant),
    }
    trial = parse_scenario(table, Path(f"seed-{seed}")).trial
    if draw.random() < 0.5:
        table["plant"] = beyond_its_limit(draw, trial) | table["plant"]
    return _with_faults(table, transport, transport.plan(trial), draw)


def _with_faults(table: Table, transport: Transport, plan: Plan, draw: Random) -> Table:
    if not transport.can_run(Trial(*prepare(table["then"], {}))):
        del table["then"]
    faults = [_fault(draw, plan) for _ in range(_pick(draw, _FAULT_COUNTS))]
    return {**table, "fault": faults} if faults else table


def _draw_once(transport: Transport, seed: int, draw: Random) -> Table:
    name = _pick(draw, {name: candidate.weight for name, candidate in SEQUENCES.items()})
    _, defects, steps, is_long, scan_with_worst, plant = SEQUENCES[name]
    is_defective = bool(defects) and draw.random() < 0.5
    capacity = f"{draw.uniform(10, 22):.1f} gal"
    table: Table = {
        "description": f"Campaign seed {seed}.",
        "sequence": {"step": list(steps)} if steps else name,
        "seed": seed,
        "then": FOLLOW_UPS[is_long or seed % 2],
        "scan": "1 s" if is_long else _pick(draw, _PERIODS),
        "vehicle": {"tank_capacity": capacity},
        "plant": _cell_and_fuel(draw) | (plant or {}),
    }
    if scan_with_worst and table["plant"]["instruments"] == "worst":
        table["scan"] = scan_with_worst
    trial = parse_scenario(table, Path(f"seed-{seed}")).trial
    if is_defective:
        table["plant"] |= draw.choice(defects)(draw, trial)
    table = _with_faults(table, transport, transport.plan(trial), draw)
    verdict = "fail" if is_defective else "pass"
    return table if "fault" in table else {**table, "expect": {"verdict": verdict}}


def _pick(draw: Random, weights: dict[Any, Any]) -> Any:
    return draw.choices(list(weights), list(weights.values()))[0]


def _cell_and_fuel(draw: Random) -> Table:
    return {
        "instruments": draw.choice(list(GRADES)),
        "fuel.rvp": f"{draw.uniform(8.7, 9.2):.1f} psi",
        "enclosure.volume": f"{draw.randrange(1500, 2600, 10)} ft3",
        "enclosure.kind": _pick(draw, {"variable": 3, "fixed": 1}),
        "enclosure.outlet_flow": "6 cfm",  # Enough for the quick cycles that are drawn.
        "site.altitude": f"{_pick(draw, {0: 3, 300: 1, 1600: 1})} m",
        "dispenser.total": f"{draw.choice([0, 1234.5, 9995])} gal",
        "technician.delay": f"{draw.randrange(1, 30)} s",
    }


def _fault(draw: Random, plan: Plan) -> Table:
    kind = _pick(draw, {kind: _WEIGHTS.get(kind, 1) for kind in FAULTS})
    step = draw.choice(plan.steps)
    fault: Table = {"kind": kind}
    signals = plan.station.map.signals
    if target := FAULTS[kind].signal:
        # Mostly what the step depends on, but any other signal may fail as well.
        mapped = [
            name for name in fault_targets(signals)[target] if name in plan.station.map.points
        ]
        weights = {name: 6 if name in step.needs else 1 for name in mapped}
        measured = {name: 3 * weights[name] for name in _MEASURED if name in weights}
        fault["signal"] = _pick(draw, weights | measured)
    if (value := _value(draw, kind, fault.get("signal", ""), signals)) is not None:
        fault["value"] = value
    if kind in LINK_FAULTS and draw.random() < 0.5:
        fault["device"] = draw.choice(plan.station.map.devices)

    phases = step.phases.values()
    phase = draw.choices(
        list(phases), [8 if s.DISPENSER in p.on else 1 + bool(p.holds) for p in phases]
    )[0]
    usual_s = (phase.until and phase.until.takes_s) or (80.0 if s.DISPENSER in phase.on else 10.0)
    fault["phase"] = f"{step.procedure.name}.{phase.name}"
    fault["after"] = f"{draw.choice([0, 1, 1, 1]) * draw.uniform(0, usual_s):.1f} s"
    passes = 0.7 if kind in LINK_FAULTS or kind in CONTROLLER_FAULTS else 0.25
    if draw.random() < passes:
        fault["lasts"] = f"{spread(draw, 0.3, 200)} s"
    return fault


def _value(
    draw: Random, kind: str, signal: str, signals: Mapping[str, Signal]
) -> str | bool | None:
    if kind in _VALUES:
        low, high, unit = _VALUES[kind]
        return f"{spread(draw, low, high)} {unit}"
    if kind == "frozen":
        return draw.choice([None, True, False]) if signals[signal].is_switch else None
    if (kind, signal) == ("offset", s.HC) and draw.random() < 0.3:
        return "15000 ppmC"
    if kind in ("clipped", "range-change"):
        low, high = _LEVELS.get(signal, (1, 100))
        return f"{spread(draw, low, high)} {signals[signal].unit}"
    if kind not in ("offset", "drift", "spike"):
        return None
    size = TELLING.get(signal, USUALLY_TELLING) * spread(draw, 0.1, 1000 if kind == "spike" else 10)
    per = "/min" if kind == "drift" else ""
    return f"{draw.choice([-1, 1]) * size:.3g} {signals[signal].unit}{per}"
