"""The worst outcome: a pass for a vehicle that the plant knows to be well over its limit."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from shedctl.controller.records.record import Record
from shedctl.hil.bench.faults import Fault
from shedctl.hil.bench.subjects.table import SUBJECTS
from shedctl.hil.bench.trial import Trial
from shedctl.hil.checkers.twins import why_no_twin
from shedctl.plc_maps import signals as s

MARGIN = 1.25
"""A vehicle at this multiple of its limit, or more, must never pass under any one fault."""

# This table only names a limit. A wrong pass is excused by its twin, never by its kind of fault.
KNOWN_LIMITS: dict[str, Callable[[Fault], bool]] = {
    "diluted-sample": lambda fault: fault.kind == "sample-leak",
    "leak-that-closes": lambda fault: fault.kind == "leaking-seal" and fault.lasts is not None,
    "leak-that-keeps-pace": lambda fault: fault.kind == "leaking-seal",
    "vapour-that-masks-a-leak": lambda fault: fault.kind == "spill",
    "warming-within-a-step": lambda fault: fault.kind == "fuel-warming",
    "meter-out-of-calibration": lambda fault: fault.signal == s.SOURCE_FLOW,
    "sensor-that-recovers": lambda fault: fault.signal in (s.HC, s.TANK_PRESSURE),
}


class WrongPass(NamedTuple):
    evidence: str
    known_limit: str | None = None
    """The name of the known limit that explains it, if the readings have a twin."""


def wrong_pass(
    summary: Mapping[str, Any], record: Record, trial: Trial, fault: Fault | None
) -> WrongPass | None:
    for index, step in enumerate(summary["steps"]):
        name = step["procedure"]
        subject = SUBJECTS.get(name)
        if not (step["verdict"] == "pass" and subject and subject.share_of_limit):
            continue
        if (share := subject.share_of_limit(step, trial.plant)) >= MARGIN:
            evidence = f"{name} passed with {step['headline']}, truly {share:.2f} × the limit"
            names = (limit for limit, covers in KNOWN_LIMITS.items() if fault and covers(fault))
            if not (limit := next(names, None)):
                return WrongPass(evidence)
            if difference := why_no_twin(trial, record, index, step):
                return WrongPass(
                    f"{evidence}; a sound cell would have read otherwise: {difference}"
                )
            return WrongPass(evidence, limit)
    return None
