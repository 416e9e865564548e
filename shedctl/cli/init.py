"""`init`."""

from pathlib import Path
from typing import Annotated

import typer

from plc_maps.problems import BadInput

_STARTER = Path(__file__).parent.parent / "starter"


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented station, map and sequence to edit. Nothing is overwritten."""
    from plc_maps.cellmap import SHIPPED_MAPS

    sources = {
        folder / "station.toml": _STARTER / "station.toml",
        folder / "map.toml": SHIPPED_MAPS / "reference-modbus.toml",
        folder / "sequence.toml": _STARTER / "sequence.toml",
    }
    if taken := [path for path in sources if path.exists()]:
        raise BadInput(*(f"{path}: is there already; choose another folder" for path in taken))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, source in sources.items():
            path.write_bytes(source.read_bytes())
            print(f"Wrote {path}")
    except OSError as error:
        raise BadInput(f"{folder}: cannot be written: {error.strerror}; choose another") from None
    station, cell_map, sequence = sources
    print(f"To try them, start `shedctl sim --map {cell_map}`, and in another terminal:")
    print(f"  shedctl run {sequence} --station {station}")
