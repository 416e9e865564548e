"""A fault as a scenario writes it, and the schedule that sets it off and ends it."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from shedctl.controller.planning.plan import Plan
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import Settings, Unit, validate
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.signals import KNOWN_SIGNALS, LAB_PREFIX, PLC_SIGNALS, Signal, Value
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.faults import CELL_FAULTS, INJECTORS, Undo
from shedctl.sim.instruments.fault_kind import SIGNAL_UNIT, SIGNAL_UNIT_PER_MINUTE, FaultKind
from shedctl.sim.plant.plant import ACTUATORS

LINK_FAULTS = {
    "lost-requests": FaultKind("nothing reaches the device"),
    "lost-replies": FaultKind("the device acts, and its replies are lost"),
    "late-replies": FaultKind("the device acts, and replies after the time-out"),
    "short-replies": FaultKind("the device acts, and its replies are cut short"),
    "refused": FaultKind("the device refuses every request"),
}
CONTROLLER_FAULTS = {
    "sigint": FaultKind("Ctrl-C"),
    "sigterm": FaultKind("the controller is told to stop"),
    "sigstop": FaultKind("the controller is suspended, and goes on when the fault ends"),
    "sigkill": FaultKind("the controller dies, and is started again when the fault ends"),
}
FAULTS = CELL_FAULTS | LINK_FAULTS | CONTROLLER_FAULTS

OUTAGE_S = 5.0
"""How long a killed or suspended controller is away, unless `lasts` says otherwise."""

_NUMBER = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?")


def fault_targets(signals: Mapping[str, Signal]) -> dict[str, list[str]]:
    """The signals that a fault can name, for each type of target: actuator, input or number."""
    sensed = [
        name for name, signal in signals.items() if not signal.is_output and name not in PLC_SIGNALS
    ]
    numbers = [name for name in sensed if not signals[name].is_switch]
    return {"actuator": list(ACTUATORS), "input": sensed, "number": numbers}


class Fault(Settings):
    kind: str
    signal: str | None = None
    value: bool | str | None = None
    device: str | None = None
    """The device whose link fails. If it is not given, the link to every device fails."""
    phase: str | None = None
    """The phase that `after` counts from, as `procedure.phase`. By default, the run's start."""
    after: Annotated[float, Unit("s", 0)] = 0.0
    lasts: Annotated[float, Unit("s", 0)] | None = None
    """How long the fault lasts. By default, until the run is over (but see `OUTAGE_S`)."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind not in FAULTS:
            raise ValueError(f"`{self.kind}` is no kind of fault; {suggest(self.kind, FAULTS)}")
        if (self.signal and not FAULTS[self.kind].signal) or (
            self.device and self.kind not in LINK_FAULTS
        ):
            raise ValueError(f"`{self.kind}` takes no `{'signal' if self.signal else 'device'}`")
        # A lab's own signal is checked later, when the map is known.
        if not (self.signal or "").startswith(LAB_PREFIX):
            self.amount(KNOWN_SIGNALS)
        return self

    @property
    def duration_s(self) -> float:
        if self.lasts is not None:
            return self.lasts
        return OUTAGE_S if self.kind in ("sigkill", "sigstop") else math.inf

    def amount(self, signals: Mapping[str, Signal]) -> Value:
        """The value, in the unit that this kind of fault takes.

        Raises ValueError if the signal or the value does not suit the kind.
        """
        kind = FAULTS[self.kind]
        if kind.signal and self.signal not in (targets := fault_targets(signals)[kind.signal]):
            fix = suggest(self.signal or "", targets)
            raise ValueError(f"`{self.kind}` needs a `signal` that it can act on; {fix}")
        value = kind.default if self.value is None else self.value
        if value is None and (kind.value_optional or not kind.unit):
            return None
        if value is None or not kind.unit:
            raise ValueError(f"`{self.kind}` {'needs a' if kind.unit else 'takes no'} `value`")
        if kind.unit not in (SIGNAL_UNIT, SIGNAL_UNIT_PER_MINUTE):
            return parse_quantity(str(value), kind.unit)
        unit = signals[self.signal or ""].unit
        if unit is None:
            if not isinstance(value, bool):
                raise ValueError(f"`{self.signal}` is a switch; give `value` as true or false")
            return value
        if kind.unit == SIGNAL_UNIT_PER_MINUTE:
            return parse_quantity(str(value), f"{unit}/min")
        number = parse_quantity(str(value), unit)
        if kind.is_level:
            return number
        # A difference: 1 °C too high is 1.8 °F too high.
        return number - parse_quantity(_NUMBER.sub("0", str(value), count=1), unit)

    def __str__(self) -> str:
        what = " ".join(
            str(part) for part in (self.kind, self.signal, self.value) if part is not None
        )
        when = f"{self.after:g} s into {self.phase or 'the run'}"
        return f"{what}, {when}" + (f", for {self.lasts:g} s" if self.lasts is not None else "")


class Schedule:
    """Starts and ends each fault when it is due. All times are on the plant's clock."""

    def __init__(self, faults: Iterable[Fault], inject: Callable[[Fault], Undo]) -> None:
        self.fired: list[Fault] = []
        self.active: list[tuple[Fault, float, Undo]] = []
        self._inject = inject
        self._waiting = list(faults)
        self._due: list[tuple[Fault, float]] = []

    @property
    def is_armed(self) -> bool:
        return bool(self._due or self.active)

    @property
    def unfired(self) -> list[Fault]:
        return self._waiting + [fault for fault, _ in self._due]

    def reach(self, phase: str | None, now_s: float) -> None:
        """Start the delay of each fault that waits for this phase. None means the run's start."""
        self._due += [(f, now_s + f.after) for f in self._waiting if f.phase == phase]
        self._waiting = [fault for fault in self._waiting if fault.phase != phase]

    def begin_now(self, faults: Iterable[Fault], now_s: float) -> None:
        self._due += [(fault, now_s) for fault in faults]
        self.tick(now_s)

    def end(self, faults: Collection[Fault]) -> None:
        for entry in [entry for entry in reversed(self.active) if entry[0] in faults]:
            self.active.remove(entry)
            entry[2]()

    def tick(self, now_s: float) -> None:
        now_s += 1e-6
        for entry in [entry for entry in self.active if entry[1] <= now_s]:
            self.active.remove(entry)
            entry[2]()
        for fault, due_s in [entry for entry in self._due if entry[1] <= now_s]:
            self._due.remove((fault, due_s))
            self.active.append((fault, now_s + fault.duration_s - 1e-6, self._inject(fault)))
            self.fired.append(fault)

    def end_all(self) -> None:
        self._waiting, self._due = [], []
        while self.active:
            self.active.pop()[2]()


def add_cell_fault(cell: Cell, fault: Fault) -> Undo:
    return INJECTORS[fault.kind](cell, fault.signal or "", fault.amount(cell.map.signals))


def add_link_fault(link_faults: dict[str, list[str]], fault: Fault) -> Undo:
    """Add a fault of the link to the live lists of the devices that it names."""
    lists = [kinds for device, kinds in link_faults.items() if fault.device in (None, device)]
    for kinds in lists:
        kinds.append(fault.kind)

    def mend() -> None:
        for kinds in lists:
            kinds.remove(fault.kind)

    return mend


def check_faults(faults: Iterable[Fault], plan: Plan) -> None:
    phases = [f"{step.procedure.name}.{phase}" for step in plan.steps for phase in step.phases]
    devices = plan.station.map.devices
    problems = []
    for number, fault in enumerate(faults, 1):
        try:
            fault.amount(plan.station.map.signals)
        except ValueError as error:
            problems.append(f"fault[{number}]: {error}")
        if fault.phase and fault.phase not in phases:
            mend = suggest(fault.phase, phases)
            problems.append(f"fault[{number}].phase: the sequence has no `{fault.phase}`; {mend}")
        if fault.device and fault.device not in devices:
            mend = suggest(fault.device, devices)
            problems.append(f"fault[{number}].device: the map has no `{fault.device}`; {mend}")
    if problems:
        raise BadInput(*problems)


class _FaultList(Settings):
    fault: tuple[Fault, ...]


def parse_faults(
    tables: Iterable[Mapping[str, Any]], source: object = "faults"
) -> tuple[Fault, ...]:
    return validate(_FaultList, {"fault": list(tables)}, source).fault
