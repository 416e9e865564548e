"""`init`. The command that writes a station's first files."""

import re
from pathlib import Path
from typing import Annotated

import typer

from shedctl.cli.new_files import write_new_files
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.signals import LATER_SIGNALS

_STARTER = Path(__file__).parent.parent / "starter"
_PLC_TABLE = re.compile(r"^\[device\.plc\]\n(?:.+\n)*", re.MULTILINE)
_LATER_TABLES = re.compile(rf"^\[signal\.({'|'.join(LATER_SIGNALS)})\].*\n(?:.+\n)*", re.MULTILINE)
_MAP_KEY = 'map = "map.toml"\n'
_ON_A_RIG = "simulated = true                # the plant is; remove this line for a real cell\n"
_TIMES = """\
# timeout = "0.5 s"             # for one reply
# stale_after = "1 s"           # older values are unknown
"""
_LINKS = {
    "modbus": """\
url = "modbus-tcp://127.0.0.1:5020?unit=1"   # where `shedctl sim` listens
# url = "modbus-rtu:/dev/ttyUSB0?unit=1&baud=19200&parity=even"
""",
    "ak": """\
url = "ak-tcp://127.0.0.1:7700"   # where `shedctl sim` listens
# url = "ak-serial:/dev/ttyUSB0?baud=9600"
""",
    "opcua": """\
url = "opc.tcp://127.0.0.1:4840"   # where `shedctl sim` listens
security = "none"               # for the simulator; for a PLC, use these keys instead:
# certificate = "pki/client.der"        # from `shedctl certificate pki`
# private_key = "pki/client-key.pem"
# server_certificate = "pki/plc.der"    # exported from the PLC
# user = "shed"
# password_env = "SHED_PLC_PASSWORD"    # or password_file
""",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    map_name: Annotated[
        str,
        typer.Option(
            "--map",
            metavar="NAME",
            help="The map to start from: reference-modbus, reference-opcua, reference-split, "
            "reference-ak, example-click or example-s7-1500.",
        ),
    ] = "reference-modbus",
    rig: Annotated[
        bool,
        typer.Option(
            "--rig", help="Also write a rig file and a field map, to test a PLC of your own."
        ),
    ] = False,
    deploy: Annotated[
        bool,
        typer.Option(
            "--deploy",
            help="Also write systemd's units, the alert rules and the dashboard, filled in for "
            "this station. If DIR has a station already, only those are written.",
        ),
    ] = False,
) -> None:
    """Write a commented station, map and sequence to edit. Nothing is overwritten."""
    if rig or not (deploy and (folder / "station.toml").exists()):
        _write_station(folder, map_name, rig)
    if deploy:
        _write_deployment(folder)


def _write_deployment(folder: Path) -> None:
    from shedctl.cli.deployment import deployment_texts
    from shedctl.controller.settings.station import load_station

    name = load_station(folder / "station.toml").settings.name
    write_new_files(folder / "deploy", deployment_texts(name, folder), same_text_is_fine=True)
    (folder / "sequences").mkdir(exist_ok=True)
    print(f"The station offers each sequence file that you put in {folder / 'sequences'}.")
    print("Put your own mail server and addresses in alertmanager.yml.")


def _write_station(folder: Path, map_name: str, rig: bool) -> None:
    from shedctl.plc_maps.maps.field_map import field_map_text
    from shedctl.plc_maps.maps.shipped import SHIPPED_MAPS, shipped_map, shipped_map_text

    if map_name not in SHIPPED_MAPS:
        fix = suggest(map_name, SHIPPED_MAPS)
        raise BadInput(f"--map: `{map_name}` is not a shipped map; {fix}")
    cell_map = shipped_map(map_name)
    devices = "\n".join(
        f"[device.{name}]\n{_LINKS[cell_map.protocol(name)]}{_TIMES}" for name in cell_map.devices
    )
    station = _PLC_TABLE.sub(devices, _text(_STARTER / "station.toml"))
    map_text = shipped_map_text(map_name)
    texts = {
        "station.toml": station.replace(_MAP_KEY, _MAP_KEY + _ON_A_RIG) if rig else station,
        "map.toml": map_text if rig else _LATER_TABLES.sub(_switched_off, map_text),
        "sequence.toml": _text(_STARTER / "sequence.toml"),
    }
    if rig:
        texts |= {"rig.toml": _text(_STARTER / "rig.toml"), "field.toml": field_map_text(cell_map)}
    write_new_files(folder, texts)
    station_file, map_file, sequence, *_ = (folder / name for name in texts)
    if rig:
        maps = f"--map {map_file} --field {folder / 'field.toml'}"
        print(f"Write your PLC's program, load it, and give its address in {station_file}:")
        print(f"  shedctl plc export {maps} --target generic --out {folder / 'plc'}")
        print(f"  shedctl hil plc --rig {folder / 'rig.toml'}")
    else:
        print(f"To try them, start `shedctl sim --map {map_file}`, and in another terminal:")
        print(f"  shedctl doctor --station {station_file}")
        print(f"  shedctl run {sequence} --station {station_file}")


def _switched_off(table: re.Match[str]) -> str:
    """Comment out a signal's table. A PLC without the signal would refuse it, or read false."""
    lines = ["If your PLC's program has this signal, take out the marks.", *table[0].splitlines()]
    return "".join(f"# {line}\n" for line in lines)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
