"""The map, which ties each signal to a device and an address."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import Settings, read_toml, validate
from shedctl.plc_maps.maps.clashes import clashes
from shedctl.plc_maps.maps.derived import Derived, derived_inputs
from shedctl.plc_maps.maps.lab_signals import lab_signal
from shedctl.plc_maps.maps.map_file import (
    DIALECT_KEYS,
    Dialect,
    MapFile,
    SignalEntry,
    is_set_point,
    make_point,
)
from shedctl.plc_maps.signals import HEARTBEAT, KNOWN_SIGNALS, LAB_PREFIX, Feedback, Signal
from shedctl.plc_maps.wire.address import PROTOCOL_OF
from shedctl.plc_maps.wire.point import Point

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class CellMap:
    source: str
    points: Mapping[str, Point]
    """By name: the built-in signals in their declared order, then the lab's own alphabetically."""
    table: Mapping[str, Any]
    """The file as it was read, for the record."""
    dialects: Mapping[str, Dialect]
    derived: Derived = field(default_factory=Derived)

    @property
    def inputs(self) -> list[str]:
        return [name for name, point in self.points.items() if not point.signal.is_output]

    @property
    def outputs(self) -> list[str]:
        return [name for name, point in self.points.items() if point.signal.is_output]

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """Every signal of ours, mapped or not, and those that this map declares."""
        return KNOWN_SIGNALS | {name: point.signal for name, point in self.points.items()}

    @cached_property
    def lab_points(self) -> list[Point]:
        return [point for point in self.points.values() if point.signal.is_labs_own]

    @cached_property
    def feedbacks(self) -> dict[str, Feedback]:
        """Each output's feedback, if the map has both the output and its confirming input."""
        declared = ((name, point.signal.feedback) for name, point in self.points.items())
        return {name: its for name, its in declared if its and its.input in self.points}

    @cached_property
    def written_on_change(self) -> frozenset[str]:
        """The outputs that are written only when they change.

        Unless the map says otherwise, these are the set points on any device but the PLC. The PLC
        is the device with the heartbeat, and is made to be written on every scan.
        """
        plc = self.points[HEARTBEAT].device if HEARTBEAT in self.points else None
        return frozenset(
            name
            for name, point in self.points.items()
            if is_set_point(point.signal)
            and (point.device != plc if point.on_change is None else point.on_change)
        )

    @property
    def devices(self) -> list[str]:
        return sorted({point.device for point in self.points.values()})

    def on(self, device: str) -> list[Point]:
        return [point for point in self.points.values() if point.device == device]

    def protocol(self, device: str) -> str:
        return PROTOCOL_OF[type(self.on(device)[0].address)]

    def dialect(self, device: str) -> Dialect:
        return self.dialects.get(device) or Dialect()

    def without(self, names: Iterable[str]) -> "CellMap":
        dropped = set(names)
        kept = {name: entry for name, entry in self.table["signal"].items() if name not in dropped}
        table = {**self.table, "signal": kept}
        if "device" in table:
            used = {point.device for name, point in self.points.items() if name in kept}
            table["device"] = {name: keys for name, keys in table["device"].items() if name in used}
        return parse_map(table, self.source)


@dataclass(frozen=True)
class Draft:
    """A map that may not be fit to use yet."""

    map: CellMap
    problems: list[str]
    questions: list[str]
    """What an import could not work out. A map with questions can be shown, but not run."""


def load_map(path: Path) -> CellMap:
    return parse_map(read_toml(path), str(path))


def parse_map(table: Mapping[str, Any], source: str) -> CellMap:
    draft = draft_map(table, source)
    if problems := draft.problems + draft.questions:
        raise BadInput(*problems)
    if not draft.map.points:
        raise BadInput(f"{source}: has no signals; add a [signal.NAME] table for each")
    return draft.map


def draft_map(table: Mapping[str, Any], source: str) -> Draft:
    """Parse a map. It goes on past each problem, so that all are found at once."""
    problems: list[str] = []

    def checked(model: type[S], keys: Any, within: str = "") -> S | None:
        """Validate a table. If it has an unknown key, note that and try again without it."""
        try:
            return validate(model, keys, source, within)
        except BadInput as error:
            problems.extend(error.problems)
        try:
            return validate(model, {k: keys[k] for k in model.model_fields if k in keys}, source)
        except (BadInput, TypeError):
            return None

    file = checked(MapFile, table) or MapFile()
    dialects = {
        name: checked(Dialect, keys, f"device.{name}") or Dialect()
        for name, keys in file.device.items()
    }
    points, entries = {}, {}
    for name, keys in file.signal.items():
        if name not in KNOWN_SIGNALS and not name.startswith(LAB_PREFIX):
            problems.append(
                f"{source}: signal.{name}: unknown signal; {suggest(name, KNOWN_SIGNALS)} "
                f"(a signal of your own needs a name such as `{LAB_PREFIX}{name}`)"
            )
        elif entry := checked(SignalEntry, keys, f"signal.{name}"):
            point, faults = _point(name, entry, dialects.get(entry.device, Dialect()))
            problems += [f"{source}: signal.{name}: {fault}" for fault in faults]
            if point:
                points[name], entries[name] = point, entry
    order = [*(n for n in KNOWN_SIGNALS if n in points), *sorted(points - KNOWN_SIGNALS.keys())]
    faults = []
    derived = derived_inputs(entries, faults)
    cell_map = CellMap(source, {name: points[name] for name in order}, table, dialects, derived)
    problems += [f"{source}: {fault}" for fault in faults]
    problems += [f"{source}: {clash}" for clash in clashes(points.values())]
    problems += [f"{source}: {misfit}" for misfit in _misfits(cell_map, is_whole=not problems)]
    questions = [
        f'{source}: device.{name}.order: is not known yet; put "ABCD" if the device sends the high '
        'word first, or "CDAB" if the low word; `shedctl doctor` tells if it is wrong'
        for name, dialect in dialects.items()
        if dialect.order == "unknown"
    ]
    return Draft(cell_map, problems, questions)


def _point(name: str, entry: SignalEntry, dialect: Dialect) -> tuple[Point | None, list[str]]:
    if name in KNOWN_SIGNALS:
        point, faults = make_point(KNOWN_SIGNALS[name], entry, dialect)
        stray = [f"`{key}` is for a lab's own signal; remove it" for key in entry.declaring_keys]
        return point, faults + stray
    try:
        return make_point(lab_signal(name, entry), entry, dialect)
    except ValueError as error:
        return None, [str(error)]


def _misfits(cell_map: CellMap, is_whole: bool) -> Iterator[str]:
    for name, dialect in cell_map.dialects.items():
        if name in cell_map.devices:
            protocol = cell_map.protocol(name)
            for key in sorted(dialect.model_fields_set - DIALECT_KEYS[protocol]):
                yield f"device.{name}.{key}: means nothing to a device on {protocol}; remove it"
        elif is_whole:
            yield f"device.{name}: no signal is on it; {suggest(name, cell_map.devices)}"
