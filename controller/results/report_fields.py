"""The fields that 86.155-98 wants on record, and the settings that a run was made with."""

from collections.abc import Mapping
from typing import Any

from shedctl.controller.calc.site import altitude_class
from shedctl.controller.records.record import Record
from shedctl.controller.settings.vehicle import BasicDescription
from shedctl.controller.steps.metric import Units
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.plc_maps.files.units import parse_quantity

Fields = dict[str, str | None]
"""None marks a field that nobody filled in. The report shows it, so that the gap is noticed."""

_INSTRUMENTS = ("fid", "dispenser", "nozzle")


def words(key: str) -> str:
    text = key.replace("_", " ")
    return "FID" if key == "fid" else text[:1].upper() + text[1:]


def run_fields(record: Record) -> Fields:
    header, altitude_m = record.header, record.altitude_m
    if record.is_entered:
        return {
            "Entry": record.run_id,
            "Vehicle": header["sequence"]["vehicle"]["id"],
            "Entered by": header["operator"],
            "Entered (UTC)": record.events[0].utc[:19].replace("T", " "),
            "Place": header["station"]["name"],
            "Edition of the rules": str(record.rules_edition),
        }
    enclosure = header["station"]["enclosure"]
    volume_ft3 = parse_quantity(enclosure["volume"], "ft3")
    shown = Units.of(record)("ft3")
    altitude = None if altitude_m is None else f"{altitude_class(altitude_m)}, {altitude_m:.6g} m"
    instruments = dict.fromkeys(_INSTRUMENTS) | header["station"]["instruments"]
    return {
        "Test number": record.run_id,
        "Sequence": header["name"],
        "Started (UTC)": record.events[0].utc[:19].replace("T", " "),
        "Edition of the rules": str(record.rules_edition),
        "Operator": header["operator"],
        "Station": header["station"]["name"],
        "Enclosure": f"{shown(volume_ft3):.6g} {shown.unit[:-1]}³, {enclosure['kind']} volume",
        "Altitude (86.1602)": altitude,
        **{words(name): text for name, text in instruments.items()},
    }


def vehicle_fields(record: Record) -> Fields:
    vehicle = dict(record.header["sequence"]["vehicle"])
    if "units" in record.header:  # The test is not a US one, and has its own limit.
        vehicle = {key: vehicle[key] for key in vehicle if not key.startswith("evaporative_")}
    described = dict.fromkeys(BasicDescription.model_fields) | vehicle.pop("description", {})
    fields = {"vehicle": vehicle.pop("id"), **settings(vehicle), **described}
    return {words(name): value for name, value in fields.items()}


def settings(table: Mapping[str, Any]) -> dict[str, str]:
    """The settings as text, by their keys in the files, with quantities to seven figures."""
    return {key: _shortened(value) for key, value in flatten(table).items() if value is not None}


def _shortened(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shortened, value)) or "none"
    number, space, unit = str(value).partition(" ")
    try:
        return f"{float(number):.7g} {unit}" if space and "." in number else str(value)
    except ValueError:
        return str(value)
