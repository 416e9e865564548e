"""`sim`. The command that serves the simulated cell."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import PlantChanges, settings_given
from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.sim.servers.opcua_security import Security

_PASSWORD_VARIABLE = "SHEDCTL_SIM_PASSWORD"
_USUAL_PORTS = {"modbus": "5020", "opcua": "4840", "ak": "7700"}
_USUAL_FIELD_PORT = "5021"


def sim(
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Serve this map in place of the reference map."),
    ] = None,
    modbus: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Serve Modbus here, or on a modbus-rtu: URL. The default is 127.0.0.1:5020.",
        ),
    ] = None,
    opcua: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve OPC UA here. The default is 127.0.0.1:4840."),
    ] = None,
    ak: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Serve AK here, or on an ak-serial: URL. The default is 127.0.0.1:7700.",
        ),
    ] = None,
    secure: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Require OPC UA encryption. "
            "DIR gets server.der. The clients' certificates go in DIR/trusted.",
        ),
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"With --secure: require this user. The password is in ${_PASSWORD_VARIABLE}.",
        ),
    ] = None,
    changes: PlantChanges = None,
    seed: Annotated[
        int, typer.Option(min=0, help="The number that fixes the simulator's noise.")
    ] = 0,
    field: Annotated[
        bool,
        typer.Option(
            "--field",
            help="Serve the terminals, with no PLC inside. --map is then a field map, and Modbus "
            "is at 127.0.0.1:5021.",
        ),
    ] = False,
    rig_file: Annotated[
        Path | None,
        typer.Option(
            "--rig", metavar="FILE", help="Like --field, but serve the terminals of this rig."
        ),
    ] = None,
    faults: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65_535,
            metavar="PORT",
            help="Take faults from `shedctl hil fault` on this loopback port, usually 5029.",
        ),
    ] = None,
) -> None:
    """Serve the simulated cell in real time, until Ctrl-C.

    Without --map, it serves the reference map of each protocol that is given an address.
    """
    from shedctl.cli import simulators
    from shedctl.cli.endpoints import endpoint
    from shedctl.sim.plant.settings import plant_settings

    given = {"modbus": modbus, "opcua": opcua, "ak": ak}
    if rig_file and (map_file or secure or user or any(given.values())):
        raise BadInput("--rig: gives the map and the address; remove the other options for them")
    usual = _USUAL_PORTS | ({"modbus": _USUAL_FIELD_PORT} if field else {})
    listen = {
        name: endpoint(f"--{name}", name, text or usual[name]) for name, text in given.items()
    }
    asked = [name for name, text in given.items() if text]
    options = simulators.Options(plant_settings(settings_given("--set", changes)), seed, faults)
    if rig_file:
        simulators.serve_rig(rig_file, options)
        return
    maps = (
        simulators.field_maps(map_file, asked) if field else simulators.cell_maps(map_file, asked)
    )
    spoken = {cell_map.protocol(device) for cell_map in maps for device in cell_map.devices}
    if secure and "opcua" not in spoken:
        raise BadInput("--secure: only OPC UA has security; add --opcua, or a map that uses it")
    serve = simulators.serve_field if field else simulators.serve_cell
    serve(maps, listen, _security(secure, user), options)


def _security(folder: Path | None, user: str | None) -> "Security | None":
    password = os.environ.get(_PASSWORD_VARIABLE, "") if user else ""
    if user and not (folder and password):
        raise BadInput(f"--user: needs --secure, and a password in ${_PASSWORD_VARIABLE}")
    if not folder:
        return None
    from contextlib import suppress

    from shedctl.controller.settings import credentials
    from shedctl.sim.servers.opcua_security import Security

    certificate_path, key_path = folder / "server.der", folder / "server-key.pem"
    if not certificate_path.exists():
        credentials.make_certificate(certificate_path, key_path, "shedctl-sim")
    with suppress(OSError):
        (folder / "trusted").mkdir(exist_ok=True)
    certificate = credentials.read_certificate(certificate_path)

    def trusted() -> list[bytes]:
        found = []
        for path in (folder / "trusted").glob("*"):
            with suppress(BadInput):
                found.append(credentials.der(credentials.read_certificate(path)))
        return found

    uri = [*credentials.application_uris(certificate), "urn:shedctl-sim"][0]
    key = credentials.read_private_key(key_path)
    return Security(uri, certificate, key, trusted, user, password)
