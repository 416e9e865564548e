"""The sequence file: a vehicle, and the procedures to put it through."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from shedctl.controller.planning.lab_procedures import load_procedures
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.settings.vehicle import Vehicle, places_as_written
from shedctl.controller.steps.procedure import Procedure, Steps
from shedctl.controller.steps.temperature_profile import read_profile
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.text import exists
from shedctl.plc_maps.files.toml_settings import Settings, read_toml, validate

SHIPPED_SEQUENCES = Path(__file__).parent / "sequences"
ASSUMED_TANK_CAPACITY = "15 gal"
ASSUMED_TANK_FLAG = f"no tank capacity was given, so {ASSUMED_TANK_CAPACITY} is assumed"


class _SequenceFile(Settings):
    procedures: tuple[str, ...] = ()
    """Python files, each of which defines a procedure of the lab's own."""
    vehicle: Vehicle = Vehicle()
    step: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=100)]


@dataclass(frozen=True)
class Sequence:
    name: str
    vehicle: Vehicle
    steps: tuple[tuple[Procedure, Settings], ...]
    """Each procedure with its options."""
    flags: tuple[str, ...] = ()
    fid_curve: dict[str, Any] | None = None
    """The `curves` that correct its readings, and the `run_id` of the calibration."""

    @property
    def digests(self) -> dict[str, str]:
        """The digests of the lab's own procedure files, for the record's `versions`."""
        return {f"procedure {p.name}": p.source.sha256 for p, _ in self.steps if p.source}

    def as_table(self) -> dict[str, Any]:
        """The sequence as a table that `parse_sequence` accepts."""
        files = sorted({str(p.source.path) for p, _ in self.steps if p.source})
        return {
            **({"procedures": files} if files else {}),
            "vehicle": self.vehicle.as_table(),
            "step": [
                {"procedure": procedure.name, **options.model_dump(mode="json", exclude_none=True)}
                for procedure, options in self.steps
            ],
        }


def shipped_names() -> list[str]:
    """The sequences and single procedures that can be run by name."""
    return [*sorted(path.stem for path in SHIPPED_SEQUENCES.glob("*.toml")), *shipped_procedures()]


def as_shipped(name: str) -> str:
    """Lower-case the name of a shipped sequence or procedure. Leave a file's name as typed."""
    return name.lower() if name.lower() in shipped_names() else name


def load_sequence(
    name: str, vehicle: Mapping[str, Any] | None = None, folder: Path = Path()
) -> Sequence:
    """A file, a shipped sequence or one procedure. `vehicle` overrides keys of `[vehicle]`."""
    name = as_shipped(name)
    table: dict[str, Any]
    if name in shipped_procedures():
        table = {"step": [{"procedure": name}]}
    elif name in shipped_names():
        table = read_toml(SHIPPED_SEQUENCES / f"{name}.toml")
    elif name.endswith(".py"):
        (procedure,) = load_procedures([folder / name])
        table = {"procedures": [name], "step": [{"procedure": procedure}]}
    elif name.endswith(".toml") or exists(folder / name):
        table, folder = read_toml(folder / name), (folder / name).parent
    else:
        raise BadInput(
            f"{name}: is not a file, a sequence or a procedure; {suggest(name, shipped_names())}"
        )
    if isinstance(table.setdefault("vehicle", {}), dict):
        table["vehicle"] |= vehicle or {}
    if name not in shipped_names() or "tank_capacity" in table["vehicle"]:
        return sequence_with_files(table, name, folder)
    table["vehicle"]["tank_capacity"] = ASSUMED_TANK_CAPACITY
    sequence = parse_sequence(table, name)
    if not any(procedure.uses_tank_capacity for procedure, _ in sequence.steps):
        return replace(
            sequence, vehicle=sequence.vehicle.model_copy(update={"tank_capacity": None})
        )
    return replace(sequence, flags=(ASSUMED_TANK_FLAG,))


def sequence_with_files(table: Mapping[str, Any], name: str, folder: Path) -> Sequence:
    """Parse a table, reading the profiles and running the Python files that it names.

    Use it only for a table that came from a file.
    """
    if isinstance(entries := table.get("step"), list):
        table = {**table, "step": [_with_profile(entry, folder) for entry in entries]}
    return parse_sequence(table, name, load_procedures(_own_files(table, folder)))


def load_own_procedures(folder: Path) -> None:
    """Load the lab procedures of every sequence in the folder, so an interrupted run can resume."""
    for path in sorted(folder.glob("*.toml")):
        with suppress(BadInput):  # It is reported when someone asks for that sequence.
            load_procedures(_own_files(read_toml(path), folder))


def _own_files(table: Mapping[str, Any], folder: Path) -> list[Path]:
    files = table.get("procedures")
    return [folder / str(file).strip() for file in files] if isinstance(files, list) else []


def _with_profile(entry: Any, folder: Path) -> Any:
    if isinstance(entry, dict) and isinstance(entry.get("profile"), str):
        return {**entry, "profile": read_profile(folder / entry["profile"].strip())}
    return entry


def parse_sequence(
    table: Mapping[str, Any], name: str, own: Mapping[str, Procedure] | None = None
) -> Sequence:
    """Opens no file, so the table may come from anywhere. A step may name one of `own`."""
    procedures = {**shipped_procedures(), **(own or {})}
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
    if problems := problems or list(_misplaced(vehicle, steps, name)):
        raise BadInput(*problems)
    if "evaporative_places" not in vehicle.model_fields_set:
        written = {key.lower(): value for key, value in table.get("vehicle", {}).items()}
        places = places_as_written(written.get("evaporative_limit"))
        vehicle = vehicle.model_copy(update={"evaporative_places": places})
    return Sequence(name, vehicle, tuple(steps))


def _misplaced(vehicle: Vehicle, steps: Steps, name: str) -> Iterator[str]:
    for index, (procedure, _) in enumerate(steps):
        for problem in procedure.misplaced(vehicle, steps, index) if procedure.misplaced else ():
            yield f"{name}: step[{index + 1}] ({procedure.name}): {problem}"
