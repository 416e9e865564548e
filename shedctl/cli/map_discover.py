"""`map discover`: a live OPC UA server's variables, as a tag list."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from shedctl.cli.options import FAILED, NO_RESULT
from shedctl.plc_maps.files.text import printable

File = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="The same as the key of this name for a device in the station file."
    ),
]
Name = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The same as the key of this name for a device in the station file."
    ),
]


def discover(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL", help="The server's address, such as opc.tcp://192.0.2.10:4840"
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The list to write, as xlsx or CSV. It must be new."),
    ],
    under: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="List only this folder, such as PLC_1.Inputs."),
    ] = None,
    max_nodes: Annotated[
        int, typer.Option(min=1, max=100_000, help="Stop after this many nodes.")
    ] = 20_000,
    max_time: Annotated[str, typer.Option(metavar="TIME", help="Stop after this long.")] = "2 min",
    security: Name = None,
    certificate: File = None,
    private_key: File = None,
    server_certificate: File = None,
    user: Name = None,
    password_env: Name = None,
    password_file: File = None,
    user_certificate: File = None,
    user_private_key: File = None,
    connect_timeout: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="The same as the key of this name for a device in the station file.",
        ),
    ] = None,
) -> None:
    """List an OPC UA server's variables, with their types and units. Writes nothing to it.

    Without --certificate the link has no security. Exits with 1 if the list is not complete, and
    with 3 if the server gave none.
    """
    from shedctl.controller.commissioning.discovery.search import Bounds, discover_tags
    from shedctl.controller.drivers.driver import LinkError
    from shedctl.controller.runtime.event_loop import new_runner
    from shedctl.controller.settings.credentials import load_credentials
    from shedctl.controller.settings.device import DeviceSettings
    from shedctl.plc_maps.files.new_files import require_new
    from shedctl.plc_maps.files.problems import BadInput
    from shedctl.plc_maps.files.toml_settings import validate
    from shedctl.plc_maps.taglists.sheet import write_sheet

    keys = {
        "security": security,
        "certificate": certificate,
        "private_key": private_key,
        "server_certificate": server_certificate,
        "user": user,
        "password_env": password_env,
        "password_file": password_file,
        "user_certificate": user_certificate,
        "user_private_key": user_private_key,
    }
    given = {key: value for key, value in keys.items() if value} or {"security": "none"}
    if not url.lower().startswith("opc.tcp:"):
        raise BadInput(
            "URL: only OPC UA can list its tags; write it like opc.tcp://192.0.2.10:4840"
        )
    try:
        settings = validate(
            DeviceSettings, {"url": url, "connect_timeout": connect_timeout} | given, ""
        )
        credentials = load_credentials(settings, Path(), "")
        bounds = validate(Bounds, {"max_nodes": max_nodes, "max_time": max_time}, "")
    except BadInput as error:
        raise BadInput(*map(_as_flags, error.problems)) from None
    require_new(out)
    try:
        with new_runner() as runner:
            found = runner.run(discover_tags(settings, credentials, bounds, under))
    except LinkError as error:
        print(printable(_as_flags(str(error))), file=sys.stderr)
        raise typer.Exit(NO_RESULT) from None
    if found.tags:
        write_sheet(out, found.tags)
        link = "an encrypted link" if credentials else "a link without security"
        print(printable(f"Wrote {out}: {len(found.tags)} tags, read over {link}."))
    for gap in found.gaps:
        print(printable(f"The list is not complete: {gap}"))
    if not found.tags:
        print("No variable was found; check what the PLC lets this user see.", file=sys.stderr)
        raise typer.Exit(NO_RESULT)
    print(printable(f"Next, pair them: shedctl map import {out} --suggest pairs.xlsx"))
    if found.gaps:
        raise typer.Exit(FAILED)


def _as_flags(message: str) -> str:
    """Reword a message that names a station file's keys, to name this command's options."""
    secure = "give --certificate, --private-key and --server-certificate"
    message = re.sub(r'(remove it, or )?remove security = "none"', secure, message)
    message = message.replace('security = "none"', "--security none")
    keys = r"\w*(?:certificate|private_key|timeout)|user|password_\w+|security|max_\w+"
    return re.sub(
        rf"^\.?({keys})(?=:)|`({keys})`",
        lambda key: "--" + (key[1] or key[2]).replace("_", "-"),
        message,
    )
