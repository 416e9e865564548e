"""One run of a plan: which phase it is in, when that ends, and what it has come to."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from shedctl.controller.planning.plan import Plan, Step
from shedctl.controller.records import events
from shedctl.controller.records.events import Event
from shedctl.controller.safety.interlocks.scan import Duty
from shedctl.controller.steps.alcohol import AWAITS
from shedctl.controller.steps.checks import Outcome, Verdict
from shedctl.controller.steps.conditions import Context
from shedctl.controller.steps.filtering import Excursion
from shedctl.controller.steps.phase import END, Phase
from shedctl.controller.supervision.machine import Machine
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Values, describe_value
from shedctl.plc_maps.wire.requests import Request

JUDGING_TIMEOUT_S = 120.0
_WATCHDOG_S = 1.9
"""After a pause this long, the PLC may have dropped all but the outputs of a soak."""


class PhaseTimeout(Exception):
    """A phase did not end in time, and names nowhere to go on to."""


@dataclass(frozen=True)
class Resumption:
    """Where an interrupted soak stood. Times are seconds from the start of the run."""

    step: int
    phase: str
    entered_s: Mapping[str, float]
    visits: Mapping[str, int]
    last_sample_s: float
    origin_s: float
    """The start of the run, on the clock of the scans to come."""
    setpoint_f: float | None = None
    """The last set point that was written."""


class Run:
    def __init__(
        self, run_id: str, plan: Plan, header: dict[str, Any], resumption: Resumption | None = None
    ) -> None:
        self.run_id, self.plan = run_id, plan
        self.header = header
        """The first entry of the record."""
        self.resumption = resumption
        self.origin_s = 0.0
        self.verdict: Verdict | None = None
        self.reason: str | None = None
        self.step_index: int | None = None
        self.phase: Phase | None = None
        """None before the first step, while a step is being judged, and after the last."""
        self.context = Context()
        self.duty = Duty()
        self.timeout_s = 0.0
        self.confirmed_by: str | None = None
        self.outcome: Outcome | None = None
        """The outcome of the step that is being judged, once it is known."""
        resume_at = (resumption.step, resumption.phase) if resumption else None
        self.machine = Machine(plan.steps, resume_at)
        self._resuming = resumption
        self._excursions: list[tuple[str, Excursion]] = []
        self._gap_s = self.allowed_gap_s = 0.0
        self.was_interrupted = False
        if resumption:
            self.origin_s, self.context.t_s = resumption.origin_s, resumption.last_sample_s

    @property
    def step(self) -> Step:
        assert self.step_index is not None
        return self.plan.steps[self.step_index]

    @property
    def is_resuming(self) -> bool:
        return bool(self._resuming) and not self.verdict

    @property
    def is_passive(self) -> bool:
        return self.is_resuming or bool(self.phase and self.phase.passive and not self.verdict)

    @property
    def request_for_operator(self) -> Request | None:
        """The current request, if it needs an operator's confirmation because no input shows it."""
        request = self.phase.request if self.phase else None
        return request if request and request.signal not in self.plan.station.map.points else None

    def end(self, verdict: Verdict, reason: str | None) -> None:
        """Set the verdict. The first is kept, but a later one replaces a pass or a pending."""
        if self.verdict in (None, "pass", "pending"):
            self.verdict, self.reason = verdict, reason

    def entered(self, place: tuple[int, str] | None) -> None:
        """Follow the machine into a phase, or out of the steps."""
        if place is None:
            self.phase, self.duty = None, Duty()
            return
        index, name = place
        if index != self.step_index:
            self._begin_step(index)
        context = self.context
        self.phase = self.step.phases.get(name)
        self.timeout_s = self.step.timeout_s(self.phase) if self.phase else JUDGING_TIMEOUT_S
        self.confirmed_by = self.outcome = None
        context.memory.clear()
        self._excursions = list(self.step.excursions(self.phase)) if self.phase else []
        if self.phase and s.DISPENSER in self.phase.on:  # The total from which the fill counts.
            context.fuel.add(context.t_s, context.inputs[s.FUEL_TOTAL], context.inputs[s.FUEL_FLOW])
        self.was_interrupted = bool(self._resuming)
        if resume := self._resuming:
            context.entered_s, context.visits = dict(resume.entered_s), Counter(resume.visits)
            self._resuming = None
        else:
            context.entered_s[name] = context.t_s
            context.visits[name] += 1
        context.phase_began_s = context.entered_s[name]

    def _begin_step(self, index: int) -> None:
        self.step_index = index
        self._gap_s = self._gap_s if self._resuming else 0.0
        self.context = Context(self.context.inputs, self.context.t_s)
        step, limits = self.step, self.plan.station.settings.limits
        self.allowed_gap_s = step.procedure.allowed_gap_s(step.setup)
        self.duty = Duty(
            inputs=sorted(name for name in step.needs if name in self.plan.station.map.inputs),
            pressurises=not step.commands.isdisjoint({s.PRESSURE_SOURCE, s.ISOLATION_VALVE}),
            fuel_cap_gal=step.setup.tank_gal * limits.fuel_volume / 100,
        )

    def observe(self, inputs: Values, now_s: float) -> None:
        context = self.context
        t_s = round((now_s - self.origin_s) * 1e6) / 1e6
        if t_s - context.t_s > self._gap_s:
            self._gap_s = t_s - context.t_s
        if t_s - context.t_s > _WATCHDOG_S:
            self.was_interrupted = True
        context.inputs, context.t_s = inputs, t_s

    def next_trigger(self, tell: Callable[[Event], None]) -> str | None:
        """The trigger that this scan's inputs fire in the running phase, if any."""
        phase, context = self.phase, self.context
        if phase is None:
            return self._after_judging(tell)
        inputs = context.inputs
        if self._gap_s > self.allowed_gap_s:
            return "void"
        if self.was_interrupted and phase.again_from:
            return "again"
        for signal, excursion in self._excursions:
            if excursion.has_lasted(inputs[signal], context.t_s):
                return "void"
        if s.DISPENSER in phase.on or context.fuel.metered_gal:
            context.fuel.add(context.t_s, inputs[s.FUEL_TOTAL], inputs[s.FUEL_FLOW])
        for number, branch in enumerate(phase.branches):
            if branch.when.is_met(context):
                return f"branch{number}"
        if phase.until.is_met(context) if phase.until else self._is_done(phase.request, tell):
            return "done"
        if context.t_s - context.phase_began_s < self.timeout_s:
            return None
        if phase.on_timeout:
            return "timeout"
        raise PhaseTimeout(self._overdue(phase))

    def _is_done(self, request: Request | None, tell: Callable[[Event], None]) -> bool:
        assert request
        if self.request_for_operator:
            if not self.confirmed_by:
                return False
            by = {"by": "operator", "operator": self.confirmed_by}
            if request.signal:
                self.duty.vouched[request.signal] = request.done_when
        elif self.context.inputs[request.signal or ""] is request.done_when:
            by = {"by": "input", "signal": request.signal or ""}
        else:
            return False
        tell(Event(events.CONFIRMED, {"request": request.name, "prompt": request.prompt, **by}))
        return True

    def _after_judging(self, tell: Callable[[Event], None]) -> str | None:
        if self.outcome is None:
            if self.context.t_s - self.context.phase_began_s >= self.timeout_s:
                raise PhaseTimeout(f"{END} took more than {self.timeout_s:g} s; check the disk")
            return None
        outcome, name = self.outcome, self.step.procedure.name
        tell(Event(events.STEP_JUDGED, {"step": self.step_index, **outcome.as_dict()}))
        if outcome.verdict in ("pass", "pending") and self.step is not self.plan.steps[-1]:
            return "passed"
        # From the plan, so that it holds for a step that was judged before a restart.
        if outcome.verdict == "pass" and any(
            s.IMPINGER_PUMP in x.commands for x in self.plan.steps
        ):
            self.end("pending", AWAITS)
            return "stop"
        self.end(outcome.verdict, outcome.reason and f"{name}: {outcome.reason}")
        return "stop"

    def _overdue(self, phase: Phase) -> str:
        place = f"{self.step.procedure.name}: {phase.name} did not end within {self.timeout_s:g} s"
        if phase.request:
            return f'{place}: nobody answered "{phase.request.prompt}"'
        assert phase.until
        points, inputs = self.plan.station.map.points, self.context.inputs
        unmet = [c for c in phase.until.parts or (phase.until,) if not c.is_met(self.context)]
        last = [
            f"{points[name].place} is {describe_value(inputs[name])}"
            for condition in unmet
            for name in condition.signals
            if name in points
        ]
        return f"{place}: it waits for {' and '.join(c.wanted for c in unmet)}; {', '.join(last)}"
