"""In a log: the filling of a tank, from the flow or else from the total."""

import math
from typing import Any

import numpy as np

from shedctl.controller.steps.logs.log import Log, Stretch, moment
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps import signals as s

_FLOWING_GPM, _SLOWEST_GPM, _FULL_GPM, MOST_GPM = 1.0, 3.0, 10.0, 20.0
_SHORTEST_FILL_S = 5.0
_LONGEST_PAUSE_S = 120.0
"""Pumping that starts again within this is the same fill, however late that restart is."""
_TOTAL_OVER_S = 2.0
"""A total moves in steps, so its rate is taken over at least this long."""


def spells_of_pumping(log: Log, setup: Setup[Any]) -> list[Stretch]:
    """The stretches of pumping in the one fill that the log holds."""
    if s.FUEL_TOTAL not in log.values:
        log.require(s.FUEL_FLOW)
    fills: list[list[Stretch]] = []
    for spell in _spells(log, setup):
        if not fills or spell.start_s - fills[-1][-1].end_s > _LONGEST_PAUSE_S:
            fills.append([])
        fills[-1].append(spell)
    whole = {Stretch(fill[0].start_s, fill[-1].end_s): fill for fill in fills}
    if not (found := [fill for fill in whole if fill.duration_s >= _SHORTEST_FILL_S]):
        raise log.problem(
            f"no fuel flows at over {_SLOWEST_GPM:g} gal/min; check the column's unit"
        )
    return whole[log.the_only(found, "fills")]


def _spells(log: Log, setup: Setup[Any]) -> list[Stretch]:
    if s.FUEL_FLOW in log.values:
        known = np.isfinite(log.values[s.FUEL_FLOW])
        gpm = np.interp(log.t_s, log.t_s[known], log.values[s.FUEL_FLOW][known])
        meter = setup.station.sensors[s.FUEL_FLOW].figures
        late_s = meter.delay + meter.lag * math.log(_FULL_GPM / _FLOWING_GPM)
    else:
        known, over_s = np.isfinite(log.values[s.FUEL_TOTAL]), max(_TOTAL_OVER_S, log.interval_s)
        before, now = (
            np.interp(t_s, log.t_s[known], log.values[s.FUEL_TOTAL][known])
            for t_s in (log.t_s - over_s, log.t_s)
        )
        gpm, late_s = (now - before) * 60 / over_s, _TOTAL_OVER_S
        for t_s in log.t_s[np.abs(gpm) > MOST_GPM][:1].tolist():
            cause = "the total jumps, and there is no flow to bridge that"
            raise log.problem(f"{cause}; leave it out with --from and --to", moment(t_s))
    pumping = gpm > _FLOWING_GPM
    if pumping[0] or pumping[-1]:
        end = "begins" if pumping[0] else "ends"
        raise log.problem(f"the log {end} with no row of zero flow; it must hold the whole fill")
    spells = []
    for start_s, end_s in log.stretches(pumping):
        if gpm[log.inside(Stretch(start_s, end_s))].max() < _SLOWEST_GPM:
            continue  # A blip of the meter.
        # It began after the row before, and it ended before the row after.
        start_s, end_s = log.row_beside(start_s, -1), log.row_beside(end_s, 1)
        spells.append(Stretch(start_s, max(end_s - late_s - log.interval_s / 2, start_s + 1e-3)))
    return spells
