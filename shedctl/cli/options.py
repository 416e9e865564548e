"""Options, exit codes and small parsers that several commands share."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from shedctl.plc_maps.files.problems import BadInput

PASSED, FAILED, BAD_INPUT, NO_RESULT = range(4)
DEFAULT_DATA = Path("shed-data")

Data = Annotated[
    Path,
    typer.Option(
        "--data", metavar="DIR", file_okay=False, help="The folder that holds the records."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
StationFile = Annotated[Path, typer.Option("--station", metavar="FILE", help="The station file.")]
StationToDrive = Annotated[
    Path | None,
    typer.Option("--station", metavar="FILE", help="Drive the equipment in this station file."),
]
Scan = Annotated[
    str | None, typer.Option("--scan", help='With --sim: the scan period, such as "100 ms".')
]
MapFile = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE", help="Use this map in place of the reference map."),
]
RunId = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, or `latest`.")]
Operator = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The name for the record. The default is your login name."),
]
PlantChanges = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting of the simulator. May be repeated."
    ),
]


def exit_status(verdict: str | None) -> int:
    return {"pass": PASSED, "fail": FAILED}.get(verdict or "", NO_RESULT)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def require_one_cell(station: Path | None, sim: bool) -> None:
    if sim == (station is not None):
        raise BadInput("say which cell: give either --station FILE or --sim")


def key_values(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    if bad := ["".join(pair) for pair in pairs if not (pair[1] and pair[0].strip())]:
        raise BadInput(*(f'{option}: "{text}" is not KEY=VALUE; give both' for text in bad))
    return {key.strip(): value.strip().strip('"') for key, _, value in pairs}


def settings_given(option: str, texts: list[str] | None) -> dict[str, Any]:
    """An option's KEY=VALUE settings. A `[list]` is read as TOML, and anything else as text."""
    values = key_values(option, texts)
    return {key: as_in_a_file(text) if text[:1] == "[" else text for key, text in values.items()}


def as_in_a_file(text: str) -> Any:
    """The text as a TOML value, or the text itself if it is not one."""
    import tomllib

    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def host_and_port(option: str, text: str) -> tuple[str, int]:
    """Split HOST:PORT. A port alone means that port on loopback."""
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65_535:
        raise BadInput(f'{option}: "{text}" is not HOST:PORT; write it like 127.0.0.1:5020')
    return host.strip("[]") or "127.0.0.1", int(port)


def operator_name(given: str | None) -> str:
    import getpass

    try:
        return (given or "").strip() or getpass.getuser()
    except (KeyError, OSError):
        raise BadInput("--operator: you have no login name; give one for the record") from None
