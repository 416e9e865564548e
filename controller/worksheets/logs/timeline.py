"""From the phases that were found in a log, to the transitions and samples of a record."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from shedctl.controller.records import events
from shedctl.controller.steps.logs.log import Log, Mask, Stretch
from shedctl.controller.steps.phase import END
from shedctl.controller.worksheets.logs.own_records import Told
from shedctl.plc_maps.signals import KNOWN_SIGNALS

BETWEEN = "between"
"""The phase of rows that belong to none of the procedure's."""
_MARGIN_S = 60.0
"""The time kept around the phases, since some checks look at the rows just outside one."""


def transitions(phases: list[tuple[str, Stretch]]) -> list[Told]:
    *entered, (_, end_s) = _entered(phases)
    entered += [(END, end_s), (None, end_s)]
    return [
        Told(t_s, events.TRANSITION, {"to": "idle", "trigger": "done", "step": 0, "phase": name})
        for name, t_s in entered
    ]


def _entered(phases: list[tuple[str, Stretch]]) -> Iterator[tuple[str | None, float]]:
    """Each phase with the time at which it is entered. The last item is when the last one ends."""
    cuts_s = sorted({t_s for _, stretch in phases for t_s in stretch})
    current = None
    for start_s, end_s in pairwise([*cuts_s, np.inf]):
        for name, stretch in phases:
            if stretch == (start_s, start_s):
                current = None
                yield name, start_s
        covering = [p for p in phases if p[1].start_s <= start_s and end_s <= p[1].end_s]
        if (phase := covering[-1] if covering else (BETWEEN, Stretch(0, 0))) != current:
            current = phase
            yield phase[0], start_s


def rows_to_keep(log: Log, phases: list[tuple[str, Stretch]], dense: Collection[str]) -> Mask:
    """As in our own runs: every row of a dense phase, each change of a switch, and one a second."""
    keep = np.diff(np.floor(log.t_s), prepend=-np.inf) > 0
    for name, stretch in phases:
        if name in dense:
            keep |= log.inside(stretch)
    for name, values in log.values.items():
        known = np.isfinite(values)
        if KNOWN_SIGNALS[name].is_switch:
            keep[np.flatnonzero(known)[np.diff(values[known], prepend=np.nan) != 0]] = True
        elif not known.all():  # A slow column must not fall between the rows that are kept.
            seconds = np.floor(log.t_s[known])
            keep[np.flatnonzero(known)[np.diff(seconds, prepend=-np.inf) > 0]] = True
    first_s, last_s = min(p[1].start_s for p in phases), max(p[1].end_s for p in phases)
    margin_s = _MARGIN_S + log.interval_s
    return keep & log.inside(Stretch(first_s - margin_s, last_s + margin_s))
