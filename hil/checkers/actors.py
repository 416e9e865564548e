"""What makes a twin follow a record, as far as a sound cell and a real subject could."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any

import numpy as np

from shedctl.controller.records.record import Floats, Record, Visit
from shedctl.controller.steps.recording import Span
from shedctl.hil.bench.lockstep import Bench
from shedctl.plc_maps import signals as s
from shedctl.sim.plant.constants import INH2O_PA, fahrenheit, kelvin
from shedctl.sim.plant.plant import Plant

_INH2O_PER_F = 4.0


def acting_out(
    bench: Bench, record: Record, index: int, signals: Iterable[str], slices: int
) -> list[Callable[[], None]]:
    """The watchers with which the twin on `bench` follows the step at `index` of the record."""
    visits = [visit for visit in record.visits if visit.step == index]
    following = [
        _giving_as_it_did(bench, record, visits)
        if name == s.ENCLOSURE_PRESSURE
        else _Actor(bench, record, visits, name, slices).act
        for name in signals
    ]
    return [*following, _warming_as_it_did(bench, record, visits)]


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


def _warming_as_it_did(bench: Bench, record: Record, visits: list[Visit]) -> Callable[[], None]:
    """A watcher that makes the twin's air follow the recorded temperature, from purge to seal.

    A sound cell with a weaker heater would do the same.
    """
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


def _giving_as_it_did(bench: Bench, record: Record, visits: list[Visit]) -> Callable[[], None]:
    """The walls of a latched enclosure may bulge, so that it holds less pressure. Never more."""
    read = Span(record, visits[0].start_s, visits[-1].end_s)[s.ENCLOSURE_PRESSURE]
    plant, enclosure = bench.cell.plant, bench.cell.plant.enclosure

    def act() -> None:
        if enclosure.latched and (then_s := _then_s(bench, visits)):
            read_pa = max(float(np.interp(then_s, read.t_s, read.values)), 0.0) * INH2O_PA
            excess_pa = max(enclosure.pressure_pa - plant.ambient_pa - read_pa, 0.0)
            enclosure.volume_m3 *= 1 + excess_pa / enclosure.pressure_pa

    return act


def _through_the_canister(plant: Plant, vapour_g: float) -> None:
    """Count the vapour as butane that came through, if a canister far from full is being fed."""
    canister = plant.tank.canister
    if plant.butane.g_per_s and canister.load_g < canister.capacity_g / 100:
        through_g = min(vapour_g, canister.load_g)
        canister.load_g -= through_g
        plant.butane.escaped_g += through_g
        plant.supplied_g -= through_g


class _Actor:
    def __init__(
        self, bench: Bench, record: Record, visits: list[Visit], signal: str, slices: int
    ) -> None:
        self._bench, self._signal, self._slices = bench, signal, slices
        self._visits = visits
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
            _through_the_canister(plant, plant.give_off_up_to(true))
        elif then_s > self._t_s[0] and not (plant.tank.source_opening or plant.tank.vent_opening):
            more_inh2o = true - (plant.tank.pressure_pa - plant.enclosure.pressure_pa) / INH2O_PA
            if then_s <= self._t_s[-1] + 3 and (
                more_inh2o := min(more_inh2o, self._may_gain_inh2o)
            ):
                self._may_gain_inh2o -= max(more_inh2o, 0.0)
                plant.tank.change_pressure(more_inh2o * INH2O_PA)
