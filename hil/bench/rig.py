"""The rig file: a PLC that is placed between the controller and the simulated plant."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from shedctl.controller.settings.device import DeviceSettings
from shedctl.controller.settings.station import Station, load_station
from shedctl.plc_maps.files.problems import BadInput, both
from shedctl.plc_maps.files.toml_settings import Settings, read_toml, validate
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import load_field_map, require_fit
from shedctl.plc_maps.maps.terminals import plc_device
from shedctl.plc_maps.wire.address import WRITABLE_TABLES, ModbusAddress
from shedctl.plc_maps.wire.endpoint import Endpoint, parse_url

_NAMES_A_FILE = ("certificate", "private_key", "_file")


class _FieldTable(Settings):
    map: str
    serve: str | None = None
    connect: str | None = None

    @field_validator("serve", "connect")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if getattr(parse_url(url).wire, "port", None) == 0:
            raise ValueError("has port 0; give the port that the PLC knows")
        return url

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if bool(self.serve) == bool(self.connect):
            raise ValueError(
                "give either `serve`, where the PLC polls the plant, or `connect`, where the plant "
                "reaches the PLC's memory"
            )
        return self


class _RigFile(Settings):
    station: str
    field: _FieldTable


@dataclass(frozen=True)
class Rig:
    station: Station
    field: CellMap
    endpoint: Endpoint
    """The address of the terminals on the field bus."""
    plant_connects: bool = False
    """True if the plant connects to the PLC. Otherwise the plant listens, and the PLC polls it."""

    @property
    def plc(self) -> str:
        """The name of the PLC's device in the station file."""
        return plc_device(self.station.map)

    @property
    def link(self) -> DeviceSettings:
        """How the controller reaches the PLC."""
        return self.station.settings.device[self.plc]

    def link_table(self) -> dict[str, Any]:
        """The `link` settings with absolute paths, for a station file in another folder."""
        table = self.link.model_dump(mode="json", exclude_none=True)
        folder = self.station.folder.resolve()
        return table | {k: str(folder / v) for k, v in table.items() if k.endswith(_NAMES_A_FILE)}

    def plc_alone(self) -> Station:
        """The station without its other devices, which may be real and are never contacted."""
        cell_map = self.station.map
        others = [name for name, point in cell_map.points.items() if point.device != self.plc]
        return replace(self.station, map=cell_map.without(others))


def load_rig(path: Path) -> Rig:
    file = validate(_RigFile, read_toml(path), path)
    station, field = both(
        lambda: load_station(path.parent / file.station),
        lambda: load_field_map(path.parent / file.field.map),
    )
    require_fit(station.map, field)
    url = file.field.serve or file.field.connect or ""
    rig = Rig(station, field, parse_url(url), plant_connects=bool(file.field.connect))
    if problems := list(
        _misfits(rig, f"{path}: field.{'serve' if file.field.serve else 'connect'}")
    ):
        raise BadInput(*problems)
    return rig


def _misfits(rig: Rig, place: str) -> Iterator[str]:
    field = rig.field
    if (protocol := field.protocol(field.devices[0])) != rig.endpoint.protocol:
        yield (
            f"{place}: speaks {rig.endpoint.protocol}, but {field.source} has {protocol} "
            "addresses; change one of them"
        )
    elif rig.plant_connects:
        for point in map(field.points.__getitem__, field.inputs):
            address = point.address
            if isinstance(address, ModbusAddress) and address.table not in WRITABLE_TABLES:
                yield (
                    f"{field.source}: signal.{point.name}: with `connect` the plant writes this "
                    f"input, and {address} cannot be written; use coil or holding"
                )
    elif rig.endpoint.wire == rig.link.endpoint.wire:
        yield f"{place}: is the PLC's own address; give one on this computer, for the PLC to poll"
