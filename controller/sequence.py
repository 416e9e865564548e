"""The sequence file: a vehicle, and the procedures to put it through."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from controller.procedure import Procedure
from controller.procedures import shipped_procedures
from controller.vehicle import Vehicle
from plc_maps.problems import BadInput, suggest
from plc_maps.schema import Settings, read_toml, validate

SHIPPED_SEQUENCES = Path(__file__).parent / "sequences"
ASSUMED_TANK_CAPACITY = "15 gal"


class _SequenceFile(Settings):
    vehicle: Vehicle = Vehicle()
    step: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=100)]


@dataclass(frozen=True)
class Sequence:
    name: str
    vehicle: Vehicle
    steps: tuple[tuple[Procedure, Settings], ...]
    """Each procedure with its options."""
    flags: tuple[str, ...] = ()

    def as_table(self) -> dict[str, Any]:
        """What `parse_sequence` takes."""
        return {
            "vehicle": self.vehicle.model_dump(mode="json", exclude_none=True),
            "step": [
                {"procedure": procedure.name, **options.model_dump(mode="json", exclude_none=True)}
                for procedure, options in self.steps
            ],
        }


def shipped_names() -> list[str]:
    """The sequences and single procedures that can be run by name."""
    return [*sorted(path.stem for path in SHIPPED_SEQUENCES.glob("*.toml")), *shipped_procedures()]


def load_sequence(
    name: str, vehicle: Mapping[str, Any] | None = None, folder: Path = Path()
) -> Sequence:
    """A file, a shipped sequence or one procedure. `vehicle` overrides keys of `[vehicle]`."""
    table: dict[str, Any]
    if name in shipped_procedures():
        table = {"step": [{"procedure": name}]}
    elif name in shipped_names():
        table = read_toml(SHIPPED_SEQUENCES / f"{name}.toml")
    elif name.endswith(".toml") or (folder / name).exists():
        table = read_toml(folder / name)
    else:
        raise BadInput(
            f"{name}: is no file, sequence or procedure; {suggest(name, shipped_names())}"
        )
    if isinstance(table.setdefault("vehicle", {}), dict):
        table["vehicle"] |= vehicle or {}
    if name not in shipped_names() or "tank_capacity" in table["vehicle"]:
        return parse_sequence(table, name)
    table["vehicle"]["tank_capacity"] = ASSUMED_TANK_CAPACITY
    sequence = parse_sequence(table, name)
    flag = f"no tank capacity was given, so {ASSUMED_TANK_CAPACITY} is assumed"
    return Sequence(name, sequence.vehicle, sequence.steps, (flag,))


def parse_sequence(table: Mapping[str, Any], name: str) -> Sequence:
    procedures = shipped_procedures()
    problems: list[str] = []
    steps = []
    try:
        vehicle = validate(_SequenceFile, table, name).vehicle
    except BadInput as error:
        problems += error.problems
    entries = table.get("step")
    for number, entry in enumerate(entries if isinstance(entries, list) else [], 1):
        if not isinstance(entry, dict):
            continue
        options = dict(entry)
        wanted = str(options.pop("procedure", "")).strip().lower()
        if wanted not in procedures:
            cause = f"`{wanted}` is not known" if wanted else "is missing"
            problems.append(
                f"{name}: step[{number}].procedure: {cause}; {suggest(wanted, procedures)}"
            )
            continue
        try:
            procedure = procedures[wanted]
            steps.append((procedure, validate(procedure.options, options, name, f"step[{number}]")))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    return Sequence(name, vehicle, tuple(steps))
