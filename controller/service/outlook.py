"""When a run is expected to end, and when it next needs a person, from its plan alone."""

from dataclasses import replace
from typing import NamedTuple

from shedctl.controller.steps.conditions import Condition, Context
from shedctl.controller.steps.phase import Phase
from shedctl.controller.supervision.run import Run

_PRECISION_S = 0.05


class Outlook(NamedTuple):
    """Times from the start of the run. Waits for an input or a person are counted as zero."""

    phase_ends_s: float
    run_ends_s: float
    needs_person_s: float | None
    job: str | None


def outlook(run: Run) -> Outlook:
    assert run.phase
    inputs, context = (
        dict(run.context.inputs),
        replace(run.context, entered_s=dict(run.context.entered_s)),
    )
    phase_ends_s = context.t_s = context.t_s + _takes_s(run.phase, context)
    if request := run.phase.request:
        inputs[request.signal or ""] = request.done_when
    later = list(run.step.phases.values())
    later = later[later.index(run.phase) + 1 :]
    later += [
        p for step in run.plan.steps[(run.step_index or 0) + 1 :] for p in step.phases.values()
    ]
    jobs = []
    for phase in later:
        context.phase_began_s = context.entered_s[phase.name] = context.t_s
        # A job that the inputs show to be done already, such as a closed door, needs nobody.
        if (request := phase.request) and not (
            request.signal and inputs.get(request.signal) is request.done_when
        ):
            jobs.append((context.t_s, request.prompt))
        context.t_s += _takes_s(phase, context)
    return Outlook(phase_ends_s, context.t_s, *(jobs[0] if jobs else (None, None)))


def _takes_s(phase: Phase, context: Context) -> float:
    return clock_left_s(phase, context) or 0.0


def clock_left_s(phase: Phase, context: Context) -> float | None:
    """The time left on the phase's timers. None if no timer decides when it ends."""
    parts = (phase.until.parts or (phase.until,)) if phase.until else ()
    return max((_left_s(part, context) for part in parts if part.takes_s is not None), default=None)


def _left_s(condition: Condition, context: Context) -> float:
    """The time until a timer is met, by bisection, since it may have begun in an earlier phase."""
    trial = replace(context, memory={})
    early_s, late_s = 0.0, condition.takes_s or 0.0
    while late_s - early_s > _PRECISION_S:
        middle_s = (early_s + late_s) / 2
        trial.t_s = context.t_s + middle_s
        early_s, late_s = (early_s, middle_s) if condition.is_met(trial) else (middle_s, late_s)
    return round(early_s, 1)
