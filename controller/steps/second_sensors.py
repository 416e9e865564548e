"""Whether the two sensors behind a mean agreed. A difference is flagged, and voids nothing."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from shedctl.controller.steps.recording import Recording
from shedctl.plc_maps.signals import BAROMETER, SECOND_SENSORS, SIGNALS

_AVERAGED = 30
"""The samples in each median, so that neither noise nor one stray sample raises the flag."""


def disagreements(run: Recording[Any]) -> Iterator[str]:
    accuracy, whole = run.setup.station.accuracy, run.whole
    for name, second in SECOND_SENSORS.items():
        if second not in run.setup.mapped:
            continue
        # The record holds their mean, and the second one.
        mean, other = (run.record.column(n, whole.start_s, whole.end_s)[1] for n in (name, second))
        apart = 2 * (other - mean)[np.isfinite(other - mean)]
        parts = np.array_split(apart, max(len(apart) // _AVERAGED, 1)) if len(apart) else []
        worst = max((float(np.median(part)) for part in parts), key=abs, default=0.0)
        # Each may be out by its accuracy, and the two errors are independent.
        most = math.sqrt(2) * (accuracy.barometer if name == BAROMETER else accuracy.temperature)
        if abs(worst) > most:
            unit = SIGNALS[name].unit
            yield (
                f"the two sensors of `{name}` differed by {abs(worst):.3g} {unit}, where their "
                f"accuracy explains {most:.2g}; their mean was used, but check both"
            )
