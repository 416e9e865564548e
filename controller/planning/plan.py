"""A sequence fitted to a station: every phase and level worked out and checked before it runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from shedctl.controller.planning.blind_spots import blind_spots
from shedctl.controller.planning.lab_procedures import describe_failure
from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.settings.station import Station
from shedctl.controller.settings.vehicle import volume_problems
from shedctl.controller.steps.filtering import Excursion, window_samples
from shedctl.controller.steps.phase import END, Phase
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.setup import Left, Setup
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import GUARD_SIGNALS, Values
from shedctl.plc_maps.wire.requests import CLOSE_DOOR

_TIMEOUT_SLACK_S = 30.0
_NOT_FOR_PHASES = {s.PLC_RESET, s.RIDE_THROUGH}
_SET_BY_PHASES = {s.FID_RANGE_SELECT, s.BUTANE_RATE, s.GAS_DIVIDER}


@dataclass(frozen=True)
class Step:
    procedure: Procedure
    setup: Setup[Any]
    phases: Mapping[str, Phase]
    levels: Mapping[str, Values]
    """The outputs of each phase."""
    commands: frozenset[str]
    """The outputs that some phase switches on or sets."""
    needs: frozenset[str]
    does_without: frozenset[str]
    """The signals that the step would need, but which the station lists as not fitted."""

    def excursions(self, phase: Phase) -> Iterator[tuple[str, Excursion]]:
        """A new `Excursion` for each of the phase's holds, with the signal that it watches."""
        station = self.setup.station
        period_s = station.scan if phase.dense else 1.0
        for hold in phase.holds:
            lasting_s = 0.0
            if hold.filtered:
                samples = window_samples(station, hold.signal, hold.limit, period_s)
                # In a short phase, such as a reading, half of the phase outside is enough.
                lasting_s = min(
                    samples * period_s, ((phase.until and phase.until.takes_s) or inf) / 2
                )
            yield hold.signal, Excursion(hold.limit, lasting_s)

    def timeout_s(self, phase: Phase) -> float:
        if phase.timeout_s is not None:
            return phase.timeout_s
        if phase.until and phase.until.takes_s is not None:
            return phase.until.takes_s + _TIMEOUT_SLACK_S
        return self.setup.station.operator_timeout


@dataclass(frozen=True)
class Plan:
    station: Station
    sequence: Sequence
    steps: tuple[Step, ...]

    @property
    def warnings(self) -> list[str]:
        """What could cost the test its result, said before it starts."""
        limits = self.station.settings.limits
        found = [
            f"{step.procedure.name}: {warning}"
            for step in self.steps
            for warning in step.procedure.warnings(step.setup)
        ]
        found += [
            f"not proved, since `{name}` is not fitted: that {signal.proves}"
            for name, signal in s.SIGNALS.items()
            if any(name in step.does_without for step in self.steps)
        ]
        if self.station.map.derived.fid and not self.station.settings.fid.span_gases:
            found.append("one span gas serves all of the FID's ranges; give `fid.span_gases`")
        return [*blind_spots(self.station.map, limits.hc, limits.gas_lel), *dict.fromkeys(found)]

    @property
    def longest_s(self) -> float:
        """No run outlasts this: twice the sum of the time-outs, for phases that repeat."""
        return 2 * sum(step.timeout_s(p) for step in self.steps for p in step.phases.values())


def safe_values(cell_map: CellMap) -> Values:
    """The safe value of each output, with no heartbeat. The controller fills in the set point."""
    return {name: cell_map.signals[name].safe for name in cell_map.outputs}


def make_plan(station: Station, sequence: Sequence, first: Iterable[Phase] = ()) -> Plan:
    """`first` are phases that go before those of the first step."""
    mapped = frozenset(station.map.points)
    steps, problems = [], list[str]()
    for number, (procedure, options) in enumerate(sequence.steps, 1):
        place = f"{sequence.name}: step[{number}] ({procedure.name})"
        left = sequence.steps[number - 2][0].leaves if number > 1 else ()
        setup = Setup(station.settings, sequence.vehicle, options, mapped, left)
        try:
            step = make_step(procedure, setup, station.map, first if number == 1 else ())
        except BadInput as error:
            problems += [f"{place}: {problem}" for problem in error.problems]
            continue
        except Exception as error:
            if not procedure.source:
                raise
            problems.append(f"{place}: {describe_failure(procedure.source.path, error)}")
            continue
        if missing := sorted(step.needs - mapped):
            names = ", ".join(f"`{name}`" for name in missing)
            mend = f"add them to {station.map.source}{s.or_not_fitted(missing)}"
            problems.append(f"{place}: needs {names}; {mend}")
        steps.append(step)
    if problems:
        raise BadInput(*problems)
    return Plan(station, sequence, tuple(steps))


def make_step(
    procedure: Procedure, setup: Setup[Any], cell_map: CellMap, first: Iterable[Phase] = ()
) -> Step:
    phases = [*first, *procedure.phases(setup)]
    commands = frozenset(name for phase in phases for name in (*phase.on, *phase.levels))
    problems = list(_faults_in(phases, cell_map))
    if s.DISPENSER in commands and setup.vehicle.tank_capacity is None:
        problems.append('dispenses fuel; add `tank_capacity`, such as "15 gal", to [vehicle]')
    if s.SEAL in commands and Left.EMPTY not in procedure.leaves:
        problems += volume_problems(setup.vehicle.volume, setup.station.enclosure.volume)
    asks_to_close = any(phase.request is CLOSE_DOOR for phase in phases)
    if s.SEAL in commands and not (setup.is_fitted(s.DOOR_CLOSED) or asks_to_close):
        problems.append(f'seals with no `{s.DOOR_CLOSED}`; add ask("close-door") before that')
    if problems:
        raise BadInput(*problems)

    needs = {*GUARD_SIGNALS, *commands, *procedure.reads}
    for command in (cell_map.signals[name] for name in commands):
        needs |= {*command.guarded_by, *([command.feedback.input] if command.feedback else [])}
    for phase in phases:
        conditions = [phase.until, *(branch.when for branch in phase.branches)]
        needs |= {name for condition in conditions if condition for name in condition.signals}
        needs |= {hold.signal for hold in phase.holds} | set(phase.reads)
    levels = {phase.name: _levels(phase, safe_values(cell_map)) for phase in phases}
    by_name = {phase.name: phase for phase in phases}
    absent = frozenset(needs).intersection(setup.station.not_fitted)
    return Step(procedure, setup, by_name, levels, commands, frozenset(needs - absent), absent)


def _levels(phase: Phase, safe: Values) -> Values:
    wanted: Values = {
        s.PURGE_BLOWER: s.SEAL not in phase.on,
        s.RIDE_THROUGH: phase.passive,
        s.OPERATOR_REQUEST: phase.request.code if phase.request else 0,
        **dict.fromkeys(phase.on, True),
        **phase.levels,
    }
    return {name: wanted.get(name, value) for name, value in safe.items()}


def _faults_in(phases: list[Phase], cell_map: CellMap) -> Iterator[str]:
    names = [phase.name for phase in phases]
    signals = cell_map.signals
    switches = {n for n, o in signals.items() if o.is_output and o.is_switch} - _NOT_FOR_PHASES
    if not phases:
        yield "has no phases; give it one"
    for phase in phases:
        place = f"phase `{phase.name}`"
        if not phase.name or "_" in phase.name or phase.name == END or names.count(phase.name) > 1:
            yield f"{place}: needs a name of its own, with hyphens for underscores, and not `{END}`"
        if (phase.until is None) == (phase.request is None):
            yield f"{place}: needs `until` or `request`, and not both"
        elif phase.until and phase.until.takes_s is None and phase.timeout_s is None:
            yield f"{place}: could wait for ever; give it `timeout_s`"
        for output in sorted(set(phase.on) - switches):
            yield f"{place}: cannot switch `{output}`; {suggest(output, switches)}"
        for output, level in phase.levels.items():
            if fault := _fault_in_level(output, level, cell_map):
                yield f"{place}: cannot set `{output}` to {level!r}; {fault}"
        if phase.passive and any(signals[name].hazardous for name in switches & set(phase.on)):
            yield f"{place}: fuel, gas and pressure never ride through; remove `passive`"
        branches = (branch.to for branch in phase.branches)
        for target in (phase.then, phase.on_timeout, phase.again_from, *branches):
            if target not in (None, END, *names):
                yield f"{place}: there is no phase `{target}`; {suggest(target or '', names)}"


def _fault_in_level(output: str, level: object, cell_map: CellMap) -> str | None:
    if output in _SET_BY_PHASES:
        return None
    points = {point.name: point for point in cell_map.lab_points if point.signal.is_output}
    if output not in points:
        return f"`levels` is for the lab's own outputs, which {cell_map.source} must declare"
    point = points[output]
    if not isinstance(level, int | float) or isinstance(level, bool) != point.signal.is_switch:
        return (
            f"give {f'a number of {point.signal.unit}' if point.signal.unit else 'True or False'}"
        )
    try:
        point.to_raw(level)
    except ValueError as error:
        return str(error)
    return None
