"""The state machine: a supervisor, with the phases of each step nested in `running`."""

from collections.abc import Iterator, Sequence
from typing import Any

from transitions.extensions import HierarchicalMachine

from shedctl.controller.planning.plan import Step
from shedctl.controller.steps.phase import END

STARTING = "starting"
IDLE = "idle"
RUNNING = "running"
EMERGENCY_PURGE = "emergency-purge"
FAULTED = "faulted"
CLEAN_UP = f"{RUNNING}_clean-up"

_SUPERVISOR = [
    ["ready", STARTING, IDLE],
    ["stop", RUNNING, CLEAN_UP],
    ["finish", CLEAN_UP, IDLE],
    ["fault", [STARTING, IDLE, RUNNING], FAULTED],
    ["purge", [STARTING, IDLE, RUNNING, FAULTED], EMERGENCY_PURGE],
    ["reset", [FAULTED, EMERGENCY_PURGE], STARTING],
]


class Machine:
    """Knows where a run is and where it may go. It has no callbacks: outputs follow the state."""

    def __init__(
        self, steps: Sequence[Step] = (), resume_at: tuple[int, str] | None = None
    ) -> None:
        names = [f"{number}-{step.procedure.name}" for number, step in enumerate(steps, 1)]
        names = [name.replace("_", "-") for name in names]
        self.places = {
            f"{RUNNING}_{names[index]}_{phase}": (index, phase)
            for index, step in enumerate(steps)
            for phase in (*step.phases, END)
        }
        """The step's index and the phase's name, for each state that is a phase."""
        self._states = {place: state for state, place in self.places.items()}
        children: list[Any] = [
            {"name": name, "children": [*step.phases, END]}
            for name, step in zip(names, steps, strict=True)
        ]
        running = {"name": RUNNING, "children": [*children, CLEAN_UP.split("_")[1]]}
        self.transitions: list[Any] = [*_SUPERVISOR, *self._between_phases(steps, resume_at)]
        self.state = STARTING
        self._model = _Model()
        self._machine = HierarchicalMachine(
            self._model,
            states=[STARTING, IDLE, running, EMERGENCY_PURGE, FAULTED],
            transitions=self.transitions,
            initial=STARTING,
            auto_transitions=False,
        )

    @property
    def definition(self) -> tuple[object, ...]:
        """Everything in the machine except its `state`, which is the only thing that changes."""
        return self.places, self._states, self.transitions, self._machine, self._model

    @property
    def supervisor_state(self) -> str:
        return self.state.partition("_")[0]

    def fire(self, trigger: str) -> None:
        """Raises if the trigger is not allowed in this state."""
        self._model.state = self.state
        self._machine.dispatch(trigger)
        self.state = self._model.state

    def take_over_from(self, other: "Machine") -> None:
        self.state = other.state

    def _between_phases(
        self, steps: Sequence[Step], resume_at: tuple[int, str] | None
    ) -> Iterator[list[Any]]:
        state = self._states
        firsts = [state[index, next(iter(step.phases))] for index, step in enumerate(steps)]
        if steps:
            yield ["start", IDLE, state[resume_at] if resume_at else firsts[0]]
        for index, step in enumerate(steps):
            followers = [*step.phases, END][1:]
            for phase, follower in zip(step.phases.values(), followers, strict=True):
                here = state[index, phase.name]
                yield ["done", here, state[index, phase.then or follower]]
                yield ["void", here, state[index, END]]
                if phase.on_timeout:
                    yield ["timeout", here, state[index, phase.on_timeout]]
                if phase.again_from:
                    yield ["again", here, state[index, phase.again_from]]
                for number, branch in enumerate(phase.branches):
                    yield [f"branch{number}", here, state[index, branch.to]]
            if index + 1 < len(steps):
                yield ["passed", state[index, END], firsts[index + 1]]


class _Model:
    state: str
