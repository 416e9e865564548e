"""`map check` and `map show`, and the group that holds all the `map` commands."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from shedctl.cli.map_discover import discover
from shedctl.cli.map_import import import_
from shedctl.cli.options import FAILED, Json, print_json
from shedctl.plc_maps.files.problems import BadInput

app = typer.Typer(
    help="Check or show a map, or make one from a PLC's tags.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

File = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def check(file: File) -> None:
    """List a map's problems, and the procedures that it can run."""
    from shedctl.controller.commissioning.coverage import missing_by_procedure
    from shedctl.controller.planning.blind_spots import blind_spots
    from shedctl.plc_maps.files.toml_settings import read_toml
    from shedctl.plc_maps.maps.cell_map import draft_map
    from shedctl.plc_maps.maps.io_list import shared_registers
    from shedctl.plc_maps.signals import GUARD_SIGNALS, SIGNALS

    table = read_toml(file)
    draft = draft_map(table, str(file))
    if not draft.problems and any(draft.map.dialect(name).bus_check for name in draft.map.devices):
        _check_field_map(file)
        return
    named = table["signal"] if isinstance(table.get("signal"), dict) else {}
    optional = {name for name, signal in SIGNALS.items() if signal.proves}
    absent = [
        f"{file}: signal.{name}: is missing, and every cell needs it; add it"
        for name in sorted(GUARD_SIGNALS - named.keys() - optional)
    ]
    problems = draft.problems + draft.questions + absent
    if not draft.problems:
        problems += [f"{file}: {spot}" for spot in blind_spots(draft.map)]
    print("\n".join(problems) or f"{file}: {len(draft.map.points)} signals, and no problem.")
    for register in shared_registers(draft.map):
        print(f"Note: {register} is written whole; its other bits are set to 0.")
    missing = missing_by_procedure(draft.map)
    if runnable := [name for name, lacks in missing.items() if not lacks]:
        print(f"{'Once these are fixed, it' if problems else 'It'} can run: {', '.join(runnable)}")
    for name, lacks in missing.items():
        if lacks and optional.issuperset(lacks):
            print(f"It can run {name} if the station lists as `not_fitted`: {', '.join(lacks)}")
        elif lacks:
            own = [signal for signal in lacks if signal not in GUARD_SIGNALS]
            print(f"It cannot run {name} without: {', '.join(own or lacks)}")
    if problems:
        raise typer.Exit(FAILED)


def _check_field_map(file: Path) -> None:
    from shedctl.plc_maps.maps.field_map import load_field_map

    try:
        load_field_map(file)
    except BadInput as error:
        print(error)
        raise typer.Exit(FAILED) from None
    print(f"{file}: a field map, and no problem.")
    print("`shedctl plc export --map FILE --field FILE` also holds it against the station's map.")


@app.command()
def show(file: File, json: Json = False) -> None:
    """Print the inputs and outputs. Offsets are counted from 0, as the protocol sends them."""
    from shedctl.plc_maps.files.toml_settings import read_toml
    from shedctl.plc_maps.maps.cell_map import draft_map
    from shedctl.plc_maps.maps.io_list import io_list

    draft = draft_map(read_toml(file), str(file))
    if draft.problems:
        raise BadInput(*draft.problems)
    if not draft.map.points:
        print(f"{file}: has no signals; add a [signal.NAME] table for each", file=sys.stderr)
    for question in draft.questions:
        print(question, file=sys.stderr)
    if json:
        print_json(io_list(draft.map))
        return
    from shedctl.cli.display import console, table

    rows = table("Signal", "Direction", "Device", "Address", "Number", "Type", "Unit", "Notes")
    for name, row in io_list(draft.map).items():
        is_wide = "order" in row and (row["order"] != "ABCD" or row["type"][-2:] in ("32", "64"))
        data_type = row["type"] + (f" {row['order'] or '(order unknown)'}" if is_wide else "")
        place = row["direction"], row["device"], row["address"], row.get("number", "")
        rows.add_row(name, *place, data_type, row["unit"] or "", _notes(row))
    console().print(rows)


def _notes(row: dict[str, Any]) -> str:
    notes = ["inverted"] if row["invert"] else []
    if (row["gain"], row["bias"]) != (1, 0):
        bias = f" {'+' if row['bias'] > 0 else '-'} {abs(row['bias']):.6g}" if row["bias"] else ""
        notes.append(f"raw × {row['gain']:.6g}{bias}")
    if row["readback"]:
        notes.append(f"read back at {row['readback']}")
    return ", ".join(notes)


app.command("import")(import_)
app.command()(discover)
