"""The twin of a wrong pass: a sound cell and a good subject that give the same readings.

If a twin exists, no controller could have told the two apart. The twin is really run. Its subject
reproduces the recorded readings as far as a real subject could. It gives off vapour but never takes
any back. Or it loses gas from its tank, and gains no more pressure than a warming of one step of
the thermometer would give.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

from shedctl.controller.records.record import Floats, Record, Visit
from shedctl.controller.records.store import Store
from shedctl.controller.steps.recording import Span
from shedctl.hil.bench.lockstep import Bench
from shedctl.hil.bench.subjects.table import SUBJECTS
from shedctl.hil.bench.subjects.truths import Step, limit_of
from shedctl.hil.bench.trial import Trial
from shedctl.hil.bench.without_loop import at_once, memory_bench
from shedctl.hil.checkers.same_readings import first_difference
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.plc_maps.maps.cell_map import parse_map
from shedctl.sim.plant.constants import INH2O_PA, fahrenheit, kelvin
from shedctl.sim.plant.settings import plant_settings

_GOOD = 1.1
"""A twin may reach this multiple of the limit, since it follows a noisy record of a narrow pass."""
_INH2O_PER_F = 4.0
_SLICES = (100, 1000)
"""A twin follows the record in this many slices: first smoothly, then through sudden changes."""


def why_no_twin(trial: Trial, record: Record, index: int, step: Step) -> str | None:
    """The reasons why the step at `index` has no twin, or None if it has one."""
    subject, cell_map = SUBJECTS[step["procedure"]], parse_map(record.header["map"], "map")
    table = flatten(trial.plant.model_dump(mode="json", exclude_unset=True))
    # Noise decides when a slowly falling reading counts as steady, so the twin purges for as long.
    if purge := next((v for v in record.visits if (v.step, v.phase) == (index, "purge")), None):
        as_long = {"enclosure.purge_time": f"{purge.end_s - purge.start_s:.3f} s"}
        trial = replace(trial, station=flatten(trial.station) | as_long)
    reasons = []
    for slices, changes in product(_SLICES, subject.twins(step, trial.plant)):
        twin = replace(trial, plant=plant_settings(table | changes), faults=(), unmapped=())
        with Store(None) as store:
            bench = memory_bench(twin, store, cell_map)
            bench.watchers += [
                _giving_as_it_did(bench, record, index)
                if name == s.ENCLOSURE_PRESSURE
                else _Actor(bench, record, index, name, slices).act
                for name in subject.twin_follows
            ]
            bench.watchers.append(_warming_as_it_did(bench, record, index))
            run_id = bench.begin(twin.sequence)
            steps = at_once(bench.finish(run_id, bench.plan.longest_s))["steps"]
            needs, station = bench.plan.steps[index].needs, bench.station.settings
            reason = first_difference(record, store.record(run_id), index, needs, station)
        if not reason and not _is_good(steps[index], twin):
            reason = "the subject that gives these readings is not a good one"
        if not reason:
            return None
        reasons.append(reason)
    return "; ".join(dict.fromkeys(reasons))


def _is_good(step: Step, twin: Trial) -> bool:
    subject = SUBJECTS[step["procedure"]]
    if not (subject.share_of_limit and subject.result in step["truth"]):
        return False
    shares = (
        subject.share_of_limit(step, twin.plant),
        step["truth"][subject.result] / limit_of(step),
    )
    return bool(max(shares) <= _GOOD)


def _nearest_that_never_falls(values: Floats) -> list[float]:
    """The least-squares fit that never falls. Neighbours that fall are averaged until none do."""
    pools: list[list[float]] = []
    for value in values.tolist():
        pools.append([value])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [fmean(pool) for pool in pools for _ in pool]


def _then_s(bench: Bench, visits: list[Visit]) -> float | None:
    """The time in the record that matches this scan of the twin, while it is in the same step."""
    run = bench.scanner.supervisor.run
    if not (run and run.phase and run.step_index == visits[0].step):
        return None
    context = run.context
    visit = visits[min(context.visits.total(), len(visits)) - 1]
    return min(visit.start_s + context.t_s - context.phase_began_s, visit.end_s)


def _warming_as_it_did(bench: Bench, record: Record, index: int) -> Callable[[], None]:
    """A watcher that makes the twin's air follow the recorded temperature, from purge to seal.

    A sound cell with a weaker heater would do the same.
    """
    visits = [visit for visit in record.visits if visit.step == index]
    from_s = min((visit.start_s for visit in visits if visit.phase == "purge"), default=math.inf)
    to_s = max((visit.end_s for visit in visits if visit.phase == "seal"), default=-math.inf)
    read = Span(record, from_s, to_s)[s.ENCLOSURE_TEMPERATURE] if from_s < to_s else None
    sensor, climate = (
        bench.station.settings.sensors[s.ENCLOSURE_TEMPERATURE],
        bench.cell.plant.climate,
    )

    def act() -> None:
        if read and len(read.t_s) and from_s <= (then_s := _then_s(bench, visits) or 0.0) <= to_s:
            air_f = float(np.interp(then_s + sensor.figures.lag, read.t_s, read.values))
            if abs(air_f - fahrenheit(climate.temperature_k)) > sensor.step(air_f):
                climate.temperature_k = kelvin(air_f)

    return act


def _giving_as_it_did(bench: Bench, record: Record, index: int) -> Callable[[], None]:
    """The walls of a latched enclosure may bulge, so that it holds less pressure. Never more."""
    visits = [visit for visit in record.visits if visit.step == index]
    read = Span(record, visits[0].start_s, visits[-1].end_s)[s.ENCLOSURE_PRESSURE]
    plant, enclosure = bench.cell.plant, bench.cell.plant.enclosure

    def act() -> None:
        if enclosure.latched and (then_s := _then_s(bench, visits)):
            read_pa = max(float(np.interp(then_s, read.t_s, read.values)), 0.0) * INH2O_PA
            excess_pa = max(enclosure.pressure_pa - plant.ambient_pa - read_pa, 0.0)
            enclosure.volume_m3 *= 1 + excess_pa / enclosure.pressure_pa

    return act


class _Actor:
    def __init__(self, bench: Bench, record: Record, index: int, signal: str, slices: int) -> None:
        self._bench, self._signal, self._slices = bench, signal, slices
        self._visits = [visit for visit in record.visits if visit.step == index]
        station = bench.station.settings
        self._t_s, self._values = self._course(record, station.fid.settling_time)
        figures = station.sensors[signal].figures
        self._lead_s = figures.delay + figures.lag + station.scan
        self._may_gain_inh2o = _INH2O_PER_F * station.sensors[s.TANK_TEMPERATURE].step(80.0)

    def _course(self, record: Record, settling_s: float) -> tuple[Floats, Floats]:
        """The signal while it measured the subject: times, and medians of a few seconds."""
        columns = record.header["columns"]
        parts = list(record.samples(self._visits[0].start_s, self._visits[-1].end_s))
        all_s, rows = (np.concatenate(part) for part in zip(*parts, strict=True))

        def since_s(*names: str) -> Any:
            there = [columns.index(name) for name in names if name in columns]
            on = (rows[:, there] == 1).any(axis=1)
            return all_s - np.maximum.accumulate(np.where(on, all_s, -np.inf))

        if self._signal == s.HC:
            counts = since_s(s.FID_ZERO_GAS, s.FID_SPAN_GAS) > settling_s
        else:
            counts = (since_s(s.ISOLATION_VALVE) < np.inf) & (
                since_s(s.TANK_VENT) > since_s(s.ISOLATION_VALVE)
            )
        values = rows[:, columns.index(self._signal)]
        t_s, values = (array[counts & np.isfinite(values)] for array in (all_s, values))
        edges = np.flatnonzero(np.diff(t_s // max(3.0, (t_s[-1] - t_s[0]) / self._slices))) + 1
        slices = [np.split(array, edges) for array in (t_s, values)]
        middles, medians = (np.array([np.median(part) for part in parts]) for parts in slices)
        if self._signal == s.HC:  # In a sealed enclosure it can only rise.
            sealed = np.interp(middles, all_s, since_s(s.SEALED) == 0) == 1
            medians[sealed] = _nearest_that_never_falls(medians[sealed])
            if first := int(sealed.argmax()):  # The rise begins no sooner than the sealing.
                middles = np.insert(middles, first, slices[0][first - 1][-1] + 1e-3)
                medians = np.insert(medians, first, medians[first - 1])
        return middles, medians

    def act(self) -> None:
        cell, then_s = self._bench.cell, _then_s(self._bench, self._visits)
        if then_s is None:
            return
        claimed = float(np.interp(then_s + self._lead_s, self._t_s, self._values))
        sensor, plant = cell.instruments.transmitter(self._signal), cell.plant
        true = (claimed - sensor.zero) / sensor.gain
        if self._signal == s.HC:
            plant.give_off_up_to(true)
        elif then_s > self._t_s[0] and not (plant.tank.source_opening or plant.tank.vent_opening):
            more_inh2o = true - (plant.tank.pressure_pa - plant.enclosure.pressure_pa) / INH2O_PA
            if then_s <= self._t_s[-1] + 3 and (
                more_inh2o := min(more_inh2o, self._may_gain_inh2o)
            ):
                self._may_gain_inh2o -= max(more_inh2o, 0.0)
                plant.tank.change_pressure(more_inh2o * INH2O_PA)
