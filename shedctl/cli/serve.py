"""`serve`, `watch`, `operator`, `backup` and `restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import (
    DEFAULT_DATA,
    Data,
    Operator,
    PlantChanges,
    Scan,
    StationFile,
    StationToDrive,
    host_and_port,
    operator_name,
    require_one_cell,
    settings_given,
)
from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.controller.service.equipment import Equipment
    from shedctl.controller.service.listening import Listening
    from shedctl.controller.service.web_setup import WebSetup

operator = typer.Typer(help="Add, list and remove the station's operators.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The operator's name, as the records will show it.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The backup's folder.")]
Listen = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="The address of the console, the API and /metrics.")
]
MetricsListen = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", help="A second address that offers only /metrics, and needs no token."
    ),
]
TlsCertificate = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The certificate chain for HTTPS, as a PEM file."),
]
TlsKey = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The certificate's private key, as a PEM file.")
]
Proxy = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The https address at which your proxy offers the station."),
]

USUAL_ADDRESS = "127.0.0.1:8080"


def serve(
    station: StationToDrive = None,
    sim: Annotated[bool, typer.Option("--sim", help="Drive a simulated cell.")] = False,
    listen: Listen = USUAL_ADDRESS,
    data: Data = DEFAULT_DATA,
    sequences: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also offer the sequence files in this folder."),
    ] = None,
    metrics_listen: MetricsListen = None,
    tls_cert: TlsCertificate = None,
    tls_key: TlsKey = None,
    proxy: Proxy = None,
    speed: Annotated[
        float | None,
        typer.Option(help="With --sim: how many times faster than real time, from 1 to 1000."),
    ] = None,
    changes: PlantChanges = None,
    scan: Scan = None,
) -> None:
    """Run the station unattended, until Ctrl-C. It has a queue, a console, an API and metrics."""
    from shedctl.controller.service import serve as service
    from shedctl.plc_maps.files.problems import both

    require_one_cell(station, sim)
    if station and (changes or scan or speed is not None):
        raise BadInput("--speed, --set and --scan go with --sim; remove them")
    if sequences and not sequences.is_dir():
        raise BadInput(f"--sequences: {sequences} is not a folder; make it, or name another")
    listening = _listening(listen, metrics_listen, tls_cert, tls_key, proxy)
    equipment, _ = both(lambda: _equipment(station, speed, changes, scan), listening.check)
    name = equipment.station.settings.name
    what = f"Simulated cell at {equipment.speed:g}× speed" if equipment.speed else f"Station {name}"
    service.serve(equipment, data, sequences, listening, lambda web: _announce(what, web))


def watch(
    station: StationFile,
    listen: Listen = USUAL_ADDRESS,
    data: Data = DEFAULT_DATA,
    metrics_listen: MetricsListen = None,
    tls_cert: TlsCertificate = None,
    tls_key: TlsKey = None,
    proxy: Proxy = None,
    operator: Operator = None,
) -> None:
    """Record a cell that another system drives, until Ctrl-C. Nothing can be written to it."""
    from shedctl.controller.service import watch as service
    from shedctl.controller.settings.station import load_station
    from shedctl.plc_maps.files.problems import both

    listening = _listening(listen, metrics_listen, tls_cert, tls_key, proxy)
    cell, _ = both(lambda: load_station(station, to_drive=False), listening.check)

    def announce(web: "WebSetup", run_id: str) -> None:
        _announce(f"Watching {cell.settings.name}, and recording run {run_id}", web)

    service.watch(cell, data, listening, operator_name(operator), announce)


def _listening(
    listen: str, metrics: str | None, tls_cert: Path | None, tls_key: Path | None, proxy: str | None
) -> "Listening":
    from shedctl.controller.service.listening import Listening

    for_metrics = host_and_port("--metrics-listen", metrics) if metrics else None
    return Listening(host_and_port("--listen", listen), for_metrics, tls_cert, tls_key, proxy)


def _equipment(
    station: Path | None, speed: float | None, changes: list[str] | None, scan: str | None
) -> "Equipment":
    if station:
        from shedctl.controller.service.equipment import RealCell
        from shedctl.controller.settings.station import load_station

        return RealCell(load_station(station))
    from shedctl.hil.bench.simulated_station import SimulatedCell

    return SimulatedCell(settings_given("--set", changes), 1.0 if speed is None else speed, scan)


def _announce(what: str, web: "WebSetup") -> None:
    import shlex

    from shedctl.controller.service.listening import place_of
    from shedctl.controller.service.operators import add_operator, read_operators

    url = web.listening.url(web.listener)
    lines = [f"{what}. Console: {url}/"]
    if web.metrics_listener:
        lines.append(f"Metrics: http://{place_of(web.metrics_listener)}/metrics")
    if read_operators(web.data) is None:
        first = operator_name(None)
        token = add_operator(web.data, first)
        lines.append(f"Sign in as {first} with this token, which is shown only once: {token}")
        lines.append(f"Or open {url}/#token={token}")
    lines.append(
        f"To add an operator: shedctl operator add NAME --data {shlex.quote(str(web.data))}"
    )
    print("\n".join(lines), flush=True)


@operator.command()
def add(
    name: Name,
    data: Data = DEFAULT_DATA,
    read_only: Annotated[
        bool,
        typer.Option(
            "--read-only", help="The token can give no commands. Use it for a wall display."
        ),
    ] = False,
) -> None:
    """Print a new operator's token. It works within a second, and cannot be shown again."""
    from shedctl.controller.service.operators import add_operator

    print(add_operator(data, name, read_only=read_only))


@operator.command()
def remove(name: Name, data: Data = DEFAULT_DATA) -> None:
    """Withdraw an operator's token. Their name stays in the records."""
    from shedctl.controller.service.operators import remove_operator

    remove_operator(data, name)


@operator.command("list")
def list_operators(data: Data = DEFAULT_DATA) -> None:
    """Print the operators' names."""
    from shedctl.controller.service.operators import Operators, read_operators

    for known in (read_operators(data) or Operators()).operators:
        print(known.name + (" (read only)" if known.read_only else ""))


def backup(folder: Folder, data: Data = DEFAULT_DATA) -> None:
    """Copy the records, queue and operators to a new folder. A run may be in progress."""
    from shedctl.controller.service.backup import back_up

    back_up(data, folder)
    print(f"Backed up {data} to {folder}.")


def restore(folder: Folder, data: Data = DEFAULT_DATA) -> None:
    """Fill a new or empty data folder from a backup."""
    from shedctl.controller.service import backup

    backup.restore(folder, data)
    print(f"Restored {data} from {folder}.")
