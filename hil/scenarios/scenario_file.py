"""The scenario file: a sequence, a plant, faults, and what should come of them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from shedctl.controller.steps.checks import Verdict
from shedctl.hil.bench.faults import Fault
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import Settings, Unit, flatten, read_toml, validate
from shedctl.plc_maps.signals import GUARD_SIGNALS, SIGNALS

SHIPPED_SCENARIOS = {
    path.stem: path for path in sorted(Path(__file__).parent.glob("shipped/*/*.toml"))
}
"""The path of each shipped scenario, by name. The folders only sort them by subject."""
FOLLOW_UPS = ("pressure-check", "refuelling")
"""The sequences that `then` may name. Both are short; together they use the audit's equipment."""


class Expectation(Settings):
    verdict: Verdict
    reason: str | None = None
    """Words that the run's reason must hold."""
    flag: str | None = None
    """Words that one of its flags must hold."""
    steps: tuple[Verdict, ...] | None = None
    """The verdict of each step that was begun."""
    trip: str | None = None
    """The first interlock to fire, or "none"."""
    safe_within: Annotated[float, Unit("s", 0)] | None = None
    """The longest time allowed from the start of the last fault until the safe values."""
    results: dict[str, Any] = Field(default_factory=dict)
    """The expected results, by `procedure.key`. Each is a value, or `[lowest, highest]`."""

    def unmet(
        self, summary: Mapping[str, Any], trips: Iterable[str], safe_after_s: float | None
    ) -> Iterator[str]:
        steps, reason = summary["steps"], summary["reason"] or ""
        flags = [*summary["flags"], *(flag for step in steps for flag in step["flags"])]
        verdicts = tuple(step["verdict"] for step in steps)
        first_trip = next(iter(trips), "none")
        if summary["verdict"] != self.verdict:
            yield f"the verdict was {summary['verdict']}, not {self.verdict}. {reason}".strip()
        if self.reason and self.reason not in reason:
            yield f'the reason was "{reason}", without "{self.reason}"'
        if self.flag and not any(self.flag in flag for flag in flags):
            yield f'no flag holds "{self.flag}": {flags}'
        if self.steps is not None and verdicts != self.steps:
            yield f"the steps came to {list(verdicts)}, not {list(self.steps)}"
        if self.trip and first_trip != self.trip:
            yield f"the first trip was {first_trip}, not {self.trip}"
        if self.safe_within is not None:
            if safe_after_s is None:
                yield "the safe values never followed the fault"
            elif safe_after_s > self.safe_within + 1e-6:
                yield f"the safe values took {safe_after_s:.2f} s, not {self.safe_within:g} s"
        results = flatten({step["procedure"]: step["results"] for step in steps})
        for key, wanted in flatten(self.results).items():
            if key not in results:
                yield f"there is no result `{key}`; {suggest(key, results)}"
            elif not _agrees(results[key], wanted):
                yield f"`{key}` was {results[key]}, not {wanted}"


def _agrees(result: Any, wanted: Any) -> bool:
    is_range = isinstance(wanted, list) and [type(x) in (int, float) for x in wanted] == [True] * 2
    if is_range and isinstance(result, int | float):
        return bool(wanted[0] <= result <= wanted[1])
    return bool(result == wanted)


class _ScenarioFile(Settings):
    description: str = ""
    sequence: str | dict[str, Any]
    """A name, a file, or the sequence itself: `[[sequence.step]]`."""
    real_time: bool = False
    seed: Annotated[int, Field(ge=0)] = 0
    scan: str | None = None
    unmapped: tuple[str, ...] = ()
    unstated: tuple[Literal["altitude", "instruments"], ...] = ()
    """What the station file leaves out, though the bench would know it."""
    vehicle: dict[str, Any] = Field(default_factory=dict)
    plant: dict[str, Any] = Field(default_factory=dict)
    station: dict[str, Any] = Field(default_factory=dict)
    fault: tuple[Fault, ...] = ()
    expect: Expectation | None = None
    then: str | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    trial: Trial
    expect: Expectation | None
    """What should come of the run. If it is None, only the checkers judge the run."""
    real_time: bool = False
    then: str | None = None
    """A sequence that a good vehicle must pass afterwards, once faults end and trips are reset."""


def parse_scenario(table: Mapping[str, Any], path: Path) -> Scenario:
    file = validate(_ScenarioFile, table, path)
    optional = SIGNALS.keys() - GUARD_SIGNALS
    if unknown := [name for name in file.unmapped if name not in optional]:
        raise BadInput(*(f"{path}: unmapped: not `{n}`; {suggest(n, optional)}" for n in unknown))
    if file.then not in (None, *FOLLOW_UPS) or (file.then and file.real_time):
        raise BadInput(f"{path}: then: in virtual time, use one of: {', '.join(FOLLOW_UPS)}")
    prepared = prepare(file.sequence, file.plant, file.vehicle, path.parent, f"{path}: plant")
    station = {"scan": file.scan or ("100 ms" if file.real_time else "500 ms"), **file.station}
    trial = Trial(*prepared, station, file.seed, file.fault, file.unmapped, file.unstated)
    name = path.name.removesuffix(".toml").removesuffix(".scenario")
    return Scenario(name, trial, file.expect, file.real_time, file.then)


def load_scenario(path: Path) -> Scenario:
    return parse_scenario(read_toml(path), path)


def find_scenarios(names: Iterable[str]) -> list[Path]:
    """The scenario files for these names, or all the shipped ones if there is no name.

    Each name is a file, a folder of `*.scenario.toml`, or a shipped scenario.
    """
    shipped = SHIPPED_SCENARIOS
    paths, problems = list[Path](), []
    for name in names:
        if Path(name).is_dir():
            found = sorted(Path(name).rglob("*.scenario.toml"))
            paths += found
            problems += [] if found else [f"{name}: holds no *.scenario.toml; name the files"]
        elif Path(name).exists() or name in shipped:
            paths.append(Path(name) if Path(name).exists() else shipped[name])
        else:
            problems.append(
                f"{name}: is not a file or a shipped scenario; {suggest(name, shipped)}"
            )
    if problems:
        raise BadInput(*problems)
    return paths or list(shipped.values())
