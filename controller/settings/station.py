"""The station file: one cell, its devices, and the settings that the regulation leaves to us."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from shedctl.controller.settings.device import DeviceSettings
from shedctl.controller.settings.instruments import Instrument
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import Settings, Unit, read_toml, validate
from shedctl.plc_maps.instruments.figures import Stated, with_stated
from shedctl.plc_maps.instruments.grades import GRADES
from shedctl.plc_maps.maps.cell_map import CellMap, load_map
from shedctl.plc_maps.signals import GUARD_SIGNALS
from shedctl.plc_maps.wire.simulator_mark import is_simulated

PURGE_ABOVE_PPMC = 15_000.0  # 86.154-98(b)
GAS_TRIP_PCT_LEL = 25.0
TANK_TRIP_INH2O = 20.0
ENCLOSURE_TRIP_INH2O = 4.0

_LONGEST_SETTLING_S = 600.0
USUAL_SETTLING_S = 10.0
_SETTLED_PPMC, _VALVE_S = 0.01, 1.0
_STALEST_GUARD_S = 2.0
"""The longest `stale_after` for a device that safety depends on.

It matches the PLC's watchdog, so that a silent device leaves the cell unguarded for no longer.
"""
_GUARDING = GUARD_SIGNALS | {s.FUEL_FLOW, s.FUEL_TOTAL, s.PROPANE_FLOW, s.BUTANE_FLOW}
_GUARDING |= {s.TANK_PRESSURE, s.SOURCE_PRESSURE, s.ENCLOSURE_PRESSURE}


class EnclosureSettings(Settings):
    volume: Annotated[float, Unit("ft3", 100, 35_000)]
    kind: Literal["variable", "fixed"] = "variable"
    temperature: Annotated[float, Unit("°F", 70, 84)] = 80.0
    """Held from start-up, and in tests whose paragraph names no temperature."""
    purge_time: Annotated[float, Unit("s", 60, 7200)] = 180.0


SpanGas = Annotated[float, Unit("ppmC", 5, 30_000)]


class FidSettings(Settings):
    span_gas: SpanGas = 250.0
    span_gases: tuple[SpanGas, ...] = ()
    """One for each of the map's ranges, lowest first. The last takes the place of `span_gas`."""
    settling_time: Annotated[float, Unit("s", 2, _LONGEST_SETTLING_S)] = USUAL_SETTLING_S
    """From switching the FID's gas until its reading is that of the new gas. If it is not given,
    the station makes it longer where the FID's delay and lag need that."""
    zero_drift: Annotated[float, Unit("ppmC/d", 0, 100)] | None = None
    span_drift: Annotated[float, Unit("%/d", 0, 20)] | None = None
    """The largest drift, either way. If absent, each comes from `instrument_grade`."""
    warm_up: Annotated[float, Unit("min", 0, 1440)] = 20.0
    """86.608-98(a)(2)(vii)(A) gives this for exhaust analysers. The maker may ask for more."""
    methanol_response: Annotated[float, Field(ge=0.3, le=1)] = 0.63
    ethanol_response: Annotated[float, Field(ge=0.3, le=1)] = 0.75
    """As measured under 86.121-90. The defaults are those of 1065.845."""

    @model_validator(mode="after")
    def _take_the_highest_gas(self) -> Self:
        if self.span_gases:
            self.__dict__["span_gas"] = self.span_gases[-1]
        return self

    def response_to(self, fuel: str) -> float:
        return {"methanol": self.methanol_response, "ethanol": self.ethanol_response}.get(fuel, 1.0)


class Limits(Settings):
    """Trip points. A station may lower them, and never raise them."""

    hc: Annotated[float, Unit("ppmC", 10, PURGE_ABOVE_PPMC)] = PURGE_ABOVE_PPMC
    gas_lel: Annotated[float, Unit("%", 1, GAS_TRIP_PCT_LEL)] = GAS_TRIP_PCT_LEL
    tank_pressure: Annotated[float, Unit("inH2O", 15, TANK_TRIP_INH2O)] = TANK_TRIP_INH2O
    enclosure_pressure: Annotated[float, Unit("inH2O", 2, ENCLOSURE_TRIP_INH2O)] = (
        ENCLOSURE_TRIP_INH2O
    )
    fuel_volume: Annotated[float, Unit("%", 85, 100)] = 100.0
    """The most that one step may dispense, as a share of the tank's nominal capacity."""
    butane: Annotated[float, Unit("g", 10, 500)] = 500.0
    """The most that one step may feed to a canister."""


class Accuracy(Settings):
    """The accuracy of each instrument, at 95 % confidence.

    Where a paragraph is cited, the default is that paragraph's limit.
    """

    span_gas: Annotated[float, Unit("%", 0, 20)] = 2.0
    fid_linearity: Annotated[float, Unit("%", 0, 20)] = 2.0  # 86.121-90(b)
    fid_repeatability: Annotated[float, Unit("ppmC", 0, 100)] = 0.2
    volume: Annotated[float, Unit("%", 0, 20)] = 0.5  # 86.117-96(b)(1)
    temperature: Annotated[float, Unit("°F", 0, 20, difference=True)] = 3.0  # 86.107-98(e)(1)
    barometer: Annotated[float, Unit("inHg", 0, 3)] = 0.03
    fuel_meter: Annotated[float, Unit("%", 0, 20)] = 2.0  # 86.107-98(j)
    air_flow: Annotated[float, Unit("%", 0, 50)] = 2.0
    """The accuracy of the flow meters in the outlet and inlet of a fixed-volume enclosure."""
    impingers: Annotated[float, Unit("%", 0, 50)] = 5.0  # 86.117-96(c)(1)(ix)
    tank_pressure: Annotated[float, Unit("%", 0, 20)] = 1.0
    leak_meter: Annotated[float, Unit("%", 0, 50)] = 2.0


class MessageSettings(Settings):
    """Where Apprise's URLs are. They hold secrets, so they are never in the station file."""

    urls_env: str | None = None
    urls_file: str | None = None
    when: tuple[Literal["operator", "run", "trip", "calibration"], ...] = (
        "operator",
        "run",
        "trip",
        "calibration",
    )
    operator_after: Annotated[float, Unit("s", 0, 86_400)] = 20.0
    """How long a job waits before a message is sent, in case someone is at the cell already."""

    @model_validator(mode="after")
    def _names_one_source(self) -> Self:
        if (self.urls_env is None) == (self.urls_file is None):
            raise ValueError("give either `urls_env` or `urls_file`")
        return self


class StationSettings(Settings):
    name: Annotated[str, Field(min_length=1, max_length=100)]
    map: str
    simulated: bool = False
    """Marks every run as simulated. A simulator on a port of this host is recognised without it."""
    scan: Annotated[float, Unit("s", 0.01, 1)] = 0.1
    altitude: Annotated[float, Unit("m", -400, 4000)] | None = None
    operator_timeout: Annotated[float, Unit("s", 10, 86_400)] = 1800.0
    """How long a step waits for an operator."""
    when_unready: Literal["flag", "refuse"] = "flag"
    """What to do with a test if the enclosure is overdue for calibration, or the FID is cold."""
    dispenser_overrun: Annotated[float, Unit("s", 0, 2)] = 0.2
    """What flows after the pump is told to stop, as a time at the full rate."""
    units: Literal["us", "metric"] = "us"
    """The units of the console and the reports. A check is judged in the unit of its paragraph."""
    messages: MessageSettings | None = None
    other_data: tuple[Annotated[str, Field(pattern=r"^[^\x00]+$")], ...] = ()
    """The data folders of other cells. The console reads them for a vehicle's file."""
    enclosure: EnclosureSettings
    fid: FidSettings = FidSettings()
    limits: Limits = Limits()
    accuracy: Accuracy = Accuracy()
    instruments: dict[str, str] = Field(default_factory=dict)
    """Free text for the record: make, model and serial number, by instrument."""
    instrument_grade: Literal["typical", "worst"] = "typical"
    instrument: Stated = Field(default_factory=dict)
    """Figures that differ from those of the grade."""
    not_fitted: tuple[str, ...] = ()
    """Feedbacks and sensors that the cell lacks. Each report says what was therefore not proved."""
    device: dict[str, DeviceSettings]

    @field_validator("not_fitted")
    @classmethod
    def _can_do_without(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(name.strip().lower() for name in given))
        optional = [name for name, signal in s.SIGNALS.items() if signal.proves]
        for name in names:
            if name not in s.KNOWN_SIGNALS:
                raise ValueError(f"`{name}` is no signal; {suggest(name, optional)}")
            if name not in optional:
                raise ValueError(
                    f"a test that needs `{name}` cannot do without it; only these may be declared "
                    f"not fitted: {', '.join(optional)}"
                )
        return names

    @property
    def guard_signals(self) -> frozenset[str]:
        return GUARD_SIGNALS - set(self.not_fitted)

    @cached_property
    def sensors(self) -> dict[str, Instrument]:
        """The instrument behind each signal, with the grade's figures or the station's own."""
        figures = with_stated(GRADES[self.instrument_grade].figures, self.instrument)
        return {name: Instrument(its) for name, its in figures.items()}

    @property
    def fid_drift_per_day(self) -> tuple[float, float]:
        """The FID's daily drift: that of the zero in ppmC, and that of the span in per cent."""
        fid, grade = self.fid, GRADES[self.instrument_grade]
        zero_ppmc = grade.fid_zero_drift_ppmc if fid.zero_drift is None else fid.zero_drift
        return zero_ppmc, grade.fid_span_drift_pct if fid.span_drift is None else fid.span_drift

    @model_validator(mode="after")
    def _wait_for_the_fid(self) -> Self:
        if "settling_time" not in self.fid.model_fields_set:
            settled_s = self.sensors[s.HC].settling_s(self.fid.span_gas, _SETTLED_PPMC) + _VALVE_S
            if settled_s > _LONGEST_SETTLING_S:
                raise ValueError(
                    f"with its `lag` and `delay`, the FID needs {settled_s:.0f} s to settle, and "
                    f"{_LONGEST_SETTLING_S:g} s is the most; check `instrument.hc`"
                )
            needed = {"settling_time": float(max(math.ceil(settled_s), self.fid.settling_time))}
            self.__dict__["fid"] = self.fid.model_copy(update=needed)
        return self


@dataclass(frozen=True)
class Station:
    settings: StationSettings
    map: CellMap
    folder: Path = Path()
    """Where relative paths in the settings start."""

    def is_simulated(self) -> bool:
        devices = self.settings.device.values()
        return self.settings.simulated or any(is_simulated(d.endpoint) for d in devices)


def load_station(path: Path, *, to_drive: bool = True) -> Station:
    """Load a station file and its map. Without `to_drive`, the guards' signals may be missing."""
    table = read_toml(path)
    problems: list[str] = []
    settings = cell_map = None
    try:
        settings = validate(StationSettings, table, path)
    except BadInput as error:
        problems += error.problems
    try:
        if isinstance(table.get("map"), str):
            cell_map = load_map(path.parent / table["map"].strip())
    except BadInput as error:
        problems += error.problems
    if settings and cell_map:
        problems += [
            f"{cell_map.source}: signal.{name}: is missing, and every cell needs it; add it"
            + s.or_not_fitted([name])
            for name in sorted(settings.guard_signals - cell_map.points.keys())
            if to_drive
        ]
        problems += _mismatches(settings, cell_map, path)
        problems += [f"{path}: {misfit}" for misfit in misfits(settings, cell_map)]
        for name, device in settings.device.items():
            problems += _missing_credentials(device, path.parent, f"{path}: device.{name}")
        if not problems:
            return Station(settings, cell_map, path.parent)
    raise BadInput(*problems)


def misfits(settings: StationSettings, cell_map: CellMap) -> Iterator[str]:
    """Where the station and its map disagree about what the cell has."""
    for name in settings.not_fitted:
        if name in cell_map.points:
            yield f"not_fitted: `{name}` is in {cell_map.source}; take it out of one of them"
    gases, ranges = settings.fid.span_gases, cell_map.derived.fid
    tops = ranges.tops_ppmc if ranges else ()
    if gases and len(gases) != len(tops):
        yield (
            f"fid.span_gases: has {len(gases)} gases, and the map gives `{s.FID_RANGE}` "
            f"{len(tops)} ranges; give one gas for each range"
        )
    for number, (gas, top) in enumerate(zip(gases, tops, strict=False), 1):
        if gas >= top:
            yield f"fid.span_gases: {gas:g} ppmC is over the top of range {number}; correct it"


def _missing_credentials(device: DeviceSettings, folder: Path, place: str) -> tuple[str, ...]:
    """The problems with the files and variables that the device's table names."""
    if device.is_secure:
        from shedctl.controller.settings.credentials import load_credentials

        try:
            load_credentials(device, folder, place)
        except BadInput as error:
            return error.problems
    return ()


def _mismatches(settings: StationSettings, cell_map: CellMap, path: Path) -> list[str]:
    problems = []
    for name in cell_map.devices:
        if name not in settings.device:
            problems.append(
                f"{path}: device.{name}: is missing, and the map uses it; add it with a `url`"
            )
        elif (device := settings.device[name]).protocol != cell_map.protocol(name):
            problems.append(
                f"{path}: device.{name}.url: speaks {device.protocol}, but the map gives it "
                f"{cell_map.protocol(name)} addresses; change one of them"
            )
        elif device.stale_after > _STALEST_GUARD_S:
            guards = [
                p.name for p in cell_map.on(name) if p.signal.is_switch or p.name in _GUARDING
            ]
            if guards:
                problems.append(
                    f"{path}: device.{name}.stale_after: is too long for a device with "
                    f'`{guards[0]}`, on which safety depends; give "{_STALEST_GUARD_S:g} s" or less'
                )
    problems += [
        f"{path}: device.{name}: has no signal in the map; {suggest(name, cell_map.devices)}"
        for name in settings.device.keys() - set(cell_map.devices)
    ]
    return problems
