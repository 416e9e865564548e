"""State diagrams, in Mermaid, drawn from the machine itself."""

from shedctl.controller.planning.plan import Step
from shedctl.controller.supervision.machine import CLEAN_UP, RUNNING, STARTING, Machine


def supervisor_diagram() -> str:
    lines = [f"[*] --> {STARTING}", f"idle --> {RUNNING}: start"]
    for trigger, sources, target in Machine().transitions:
        for source in [sources] if isinstance(sources, str) else sources:
            names = ("clean-up" if state == CLEAN_UP else state for state in (source, target))
            lines.append("{} --> {}: {}".format(*map(_name, names), trigger))
    return _diagram(lines)


def step_diagram(step: Step) -> str:
    """One step's diagram. It leaves out `void`, which leads from every phase to `judging`."""
    machine = Machine([step])
    lines = [f"[*] --> {_name(next(iter(step.phases)))}"]
    for trigger, source, target in machine.transitions:
        if isinstance(source, str) and source in machine.places and trigger != "void":
            here, there = machine.places[source][1], machine.places[target][1]
            label = {"done": "", "timeout": ": time-out", "again": ": interrupted"}.get(trigger)
            if label is None:
                branch = step.phases[here].branches[int(trigger.removeprefix("branch"))]
                label = f": {branch.when.wanted}"
            lines.append(f"{_name(here)} --> {_name(there)}{label}")
    return _diagram(lines)


def _name(state: str) -> str:
    return state.replace("-", "_")


def _diagram(lines: list[str]) -> str:
    return "\n    ".join(["stateDiagram-v2", *lines])
