"""In a log: the hold of a pressurised tank, from its valve or else from the pressure alone."""

import math
from typing import NamedTuple

import numpy as np

from shedctl.controller.records.record import Floats
from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.logs.log import Log, Stretch, moment
from shedctl.plc_maps import signals as s

_PRESSURISED_INH2O = 5.0
_VENT_S, _OVER_S = 60.0, 5.0
"""A fall with a time constant under `_VENT_S`, measured over `_OVER_S`, is taken for a vent."""
_NEARLY, _NOISE_INH2O = 0.98, 0.1
_SHORT_BY_S = 10.0
"""The last row before the vent may be this early. That understates a drop by 3 %."""


class Held(NamedTuple):
    initial: Stretch
    final: Stretch
    is_shown: bool
    """The log shows that the valve was shut."""


def find_hold(log: Log, start: Limit, hold_s: float, reading_s: float) -> Held:
    log.require(s.TANK_PRESSURE)
    known = np.isfinite(log.values[s.TANK_PRESSURE])
    t_s, inh2o = log.t_s[known], log.values[s.TANK_PRESSURE][known]
    padded = np.pad(inh2o, 1, "edge")
    inh2o = np.median([padded[:-2], inh2o, padded[2:]], axis=0)  # One stray row moves nothing.
    by_valve = _shut_off(log, t_s, inh2o, hold_s)
    start_s, end_s = by_valve or _by_pressure(log, t_s, inh2o, start, hold_s)
    during = (t_s >= start_s) & (t_s <= end_s)
    end_s = _vented_s(log, t_s[during], inh2o[during], bool(by_valve) or log.has_from)
    if end_s - start_s < hold_s - min(log.interval_s, _SHORT_BY_S):
        raise log.problem(
            f"the log shows the pressure held for {end_s - start_s:.0f} s, and the test needs "
            f"{hold_s:g} s; if a large leak let it down, give the time of the shut-off with --from",
            Stretch(start_s, end_s),
        )
    # A row that is late overstates the drop, which is the safe way to err.
    final_s = min(t_s[min(int(t_s.searchsorted(start_s + hold_s - 1e-6)), len(t_s) - 1)], end_s)
    initial_s = t_s[max(int(t_s.searchsorted(start_s, "right")) - 1 - bool(by_valve), 0)]
    initial, final = (_around(t_s, float(at_s), reading_s) for at_s in (initial_s, final_s))
    return Held(initial, final, bool(by_valve))


def _shut_off(log: Log, t_s: Floats, inh2o: Floats, hold_s: float) -> Stretch | None:
    """The test's stretch with the isolation valve shut. None if the log has no valve."""
    is_open = log.is_on(s.ISOLATION_VALVE_OPEN, s.ISOLATION_VALVE)
    if is_open is None:
        return None
    venting = log.is_on(s.TANK_VENT)
    found = [
        shut
        for shut in log.stretches(~is_open if venting is None else ~(is_open | venting))
        if np.interp(log.row_beside(shut.start_s, -1), t_s, inh2o) > _PRESSURISED_INH2O
        and ((t_s >= shut.start_s) & (t_s <= shut.end_s)).any()
    ]
    if not found:
        raise log.problem(
            "the isolation valve is never shut on a pressurised tank; check its sense"
        )
    return _the_test(log, found, hold_s)


def _the_test(log: Log, found: list[Stretch], hold_s: float) -> Stretch:
    longest = max(found, key=lambda stretch: stretch.duration_s)
    tests = [stretch for stretch in found if stretch.duration_s >= hold_s / 2]
    return log.the_only(tests or [longest], "pressure tests")


def _by_pressure(log: Log, t_s: Floats, inh2o: Floats, start: Limit, hold_s: float) -> Stretch:
    """Find the hold without a valve signal, by taking the five minutes that lose most pressure."""
    raised = log.stretches(np.interp(log.t_s, t_s, inh2o) > _PRESSURISED_INH2O)
    if not raised:
        raise log.problem(f"the pressure stays under {_PRESSURISED_INH2O:g} inH2O; check its unit")
    test = _the_test(log, raised, hold_s)
    during = (t_s >= test.start_s) & (t_s <= test.end_s)
    could_start = during & (inh2o >= (start.low or 0)) & (inh2o <= (start.high or math.inf))
    if not could_start.any():
        could_start = during & (inh2o >= _NEARLY * inh2o[during].max())
    first_s = float(t_s[could_start][0])
    end_s = _vented_s(log, t_s[t_s >= first_s], inh2o[t_s >= first_s], log.has_from)
    could_start &= t_s <= max(end_s - hold_s, first_s)
    # From the lower of each row and one just before it, so that no reading is of the filling.
    starts_s = t_s[could_start][::-1]
    had_inh2o = np.minimum(*(np.interp(starts_s - ago_s, t_s, inh2o) for ago_s in (0, _OVER_S)))
    drops = had_inh2o - np.interp(starts_s + hold_s, t_s, inh2o)
    return Stretch(float(starts_s[np.argmax(drops.round(6))]), end_s)


def _vented_s(log: Log, t_s: Floats, inh2o: Floats, from_the_shut_off: bool) -> float:
    """The last row before the pressure is let down, or else the last of all.

    A fall that begins with the shut-off is no vent, but a large leak.
    """
    over_s = max(_OVER_S, log.interval_s)
    left = np.interp(t_s + over_s, t_s, inh2o)
    falls = (inh2o > _PRESSURISED_INH2O) & (left < max(math.exp(-over_s / _VENT_S), 0.5) * inh2o)
    first = int(np.argmax(falls))
    if not falls.any() or (from_the_shut_off and t_s[first] <= t_s[0] + over_s):
        return float(t_s[-1])
    soon = (t_s >= t_s[first]) & (t_s <= t_s[first] + over_s)
    last = int(np.flatnonzero(soon & (inh2o >= _NEARLY * inh2o[first]))[-1])
    # The vent may have opened just before that row, which then shows a sudden fall.
    falls_inh2o = -np.diff(inh2o[max(last - 2, 0) : last + 1])
    is_vented = len(falls_inh2o) == 2 and falls_inh2o[1] > 3 * abs(falls_inh2o[0]) + _NOISE_INH2O
    return float(t_s[last - int(is_vented)])


def _around(t_s: Floats, at_s: float, reading_s: float) -> Stretch:
    """Equal rows on each side of `at_s`, so that the median of a fall is its value at that time."""
    index = int(t_s.searchsorted(at_s))
    before = index - int(t_s.searchsorted(at_s - reading_s / 2))
    after = int(t_s.searchsorted(at_s + reading_s / 2, "right")) - 1 - index
    rows = min(before, after)
    return Stretch(float(t_s[index - rows]), float(t_s[index + rows])) if rows else moment(at_s)
