"""`map import`: from a tag list to a map, or to a sheet of proposed pairs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shedctl.cli.options import FAILED, key_values
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import printable

if TYPE_CHECKING:
    from shedctl.plc_maps.taglists.pairing import Pairing
    from shedctl.plc_maps.taglists.tags import TagList

_MOST_LISTED = 30


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The map to write. The file must not exist yet."),
    ] = None,
    suggest: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a sheet of proposed pairs, as xlsx or CSV."),
    ] = None,
    pairs: Annotated[
        list[str] | None,
        typer.Option("--pair", metavar="SIGNAL=TAG", help="Pair a tag yourself. May be repeated."),
    ] = None,
    order: Annotated[
        Literal["ABCD", "CDAB", "BADC", "DCBA"] | None,
        typer.Option(
            case_sensitive=False, help="The byte order of 32-bit values. CDAB is low word first."
        ),
    ] = None,
    device: Annotated[
        str, typer.Option(metavar="NAME", help="The device's name in the station file.")
    ] = "plc",
    table: Annotated[
        Literal["coil", "discrete", "input", "holding"] | None,
        typer.Option(help="The Modbus table, for addresses that are only a number."),
    ] = None,
    first: Annotated[
        int | None,
        typer.Option(min=0, max=1, help="The number from which such addresses are counted."),
    ] = None,
    plc_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For CODESYS: the controller's name in its node ids."),
    ] = None,
) -> None:
    """Make a map from a tag list, or propose which of its tags are which signals.

    It reads a spreadsheet, a NodeSet2 file, and the exports of Kepware, CLICK, Productivity,
    TIA Portal and CODESYS. It says what the map lacks. Exits with 1 if a tag was paired and
    could not be used.
    """
    from shedctl.plc_maps.files.new_files import require_new
    from shedctl.plc_maps.taglists.pairing import misspelled_signals
    from shedctl.plc_maps.taglists.reading import read_tag_list

    device = device.strip().lower()
    if not (device and device.isprintable()):
        raise BadInput("--device: is no name; give one such as `plc`")
    if not (out or suggest) or out == suggest:
        raise BadInput("give --out FILE for a map, or --suggest FILE for a sheet of proposed pairs")
    for path in filter(None, (out, suggest)):
        require_new(path)
    given = [pair for text in pairs or [] for pair in key_values("--pair", [text]).items()]
    tags = read_tag_list(file, table, first, plc_name)
    misspelled = misspelled_signals(tags)
    if misspelled and tags.is_review_sheet:
        raise BadInput(*misspelled)
    if suggest:
        _suggest(tags, given, order or tags.order, suggest)
    is_whole = not out or _make_map(file, tags, given, device, order or tags.order, out)
    for note in (*tags.notes, *misspelled):
        _say(f"Note: {note}")
    if not is_whole:
        raise typer.Exit(FAILED)


def _say(line: str) -> None:
    print(printable(line))


def _say_list(title: str, names: list[str], most: int | None = None) -> None:
    if most and len(names) > most:
        names = [*names[:most], f"and {len(names) - most} more"]
    if names:
        _say(f"{title}: {', '.join(names)}")


def _suggest(tags: "TagList", pairs: list[tuple[str, str]], order: str | None, out: Path) -> None:
    from shedctl.plc_maps.signals import SIGNALS
    from shedctl.plc_maps.taglists.pairing import candidates
    from shedctl.plc_maps.taglists.sheet import write_sheet
    from shedctl.plc_maps.taglists.suggestions.proposals import propose, rows

    proposals = propose(tags.tags, candidates(tags, pairs))
    write_sheet(out, rows(tags.tags, proposals), order, for_review=True)
    _say(f"Wrote {out}, with all {len(tags.tags)} {tags.kind} tags.")
    taken = [proposal for proposal in proposals if not proposal.question]
    for title, group in (
        ("Paired by name, or by you", [p for p in taken if not p.is_guess]),
        ("Guessed, and filled in under Signal; check each", [p for p in taken if p.is_guess]),
        ("Suggested only; copy each that is right to Signal", [p for p in proposals if p.question]),
    ):
        if group:
            print(f"{title}:")
        for proposal in group:
            _say(f"  {proposal.signal} = {proposal.tag.name}")
    proposed = {proposal.signal for proposal in proposals}
    _say_list("No tag was found for", [name for name in SIGNALS if name not in proposed])
    unread = dict.fromkeys(heading for tag in tags.tags for heading in tag.unread)
    _say_list("Columns that are not understood, and are only copied", list(unread), _MOST_LISTED)
    _say(f"Correct the Signal column, and then run: shedctl map import {out} --out map.toml")


def _make_map(
    file: Path,
    tags: "TagList",
    pairs: list[tuple[str, str]],
    device: str,
    order: str | None,
    out: Path,
) -> bool:
    """Write the map. Returns False if a tag was paired but could not be used."""
    from shedctl.plc_maps.files.new_files import write_new
    from shedctl.plc_maps.taglists.pairing import pair
    from shedctl.plc_maps.taglists.writing import map_text

    pairing = pair(tags, pairs, device)
    heading = f"From {file.name}, a {tags.kind} tag list. Check it with `shedctl map check`."
    write_new(out, map_text(pairing, [heading, *tags.notes], device, order or "unknown").encode())
    _say(f"Wrote {out}: {len(pairing.entries)} of {len(tags.tags)} {tags.kind} tags are mapped.")
    if pairing.devices_without_order and not order:
        _say(
            "The list does not give the word order of 32-bit values. Is the high word first (ABCD) "
            f"or the low (CDAB)? Set `order` in {out}, or import again with --order."
        )
    for name, why in pairing.left_out.items():
        _say(f"Left out `{name}`: {why}")
    _say_what_was_not_applied(pairing)
    _list_the_rest(pairing, device)
    return not pairing.left_out


def _say_what_was_not_applied(pairing: "Pairing") -> None:
    by_heading: dict[str, list[str]] = {}
    for name, entry in pairing.entries.items():
        for heading, text in entry.not_applied.items():
            by_heading.setdefault(heading, []).append(f"{name} ({text[:60]})")
    for heading, cells in by_heading.items():
        title = f"Column `{heading}` was not applied. If it changes a value, correct the map for"
        _say_list(title, cells, 5)


def _list_the_rest(pairing: "Pairing", device: str) -> None:
    from shedctl.plc_maps.signals import GUARD_SIGNALS, SIGNALS

    if (devices := sorted({point.device for point in pairing.points.values()})) != [device]:
        _say_list("The tags are on several devices, and the station must name each", devices)
    unitless = [
        f"{name} ({point.unit})"
        for name, point in pairing.points.items()
        if point.unit not in (None, "count") and "unit" not in pairing.entries[name].keys
    ]
    missing = [name for name in SIGNALS if name not in pairing.entries]
    waiting = [tag["suggested"] for tag in pairing.unpaired if tag["suggested"] in missing]
    _say_list("No unit is given, so these are taken in their own", unitless)
    _say_list("Suggested, and not confirmed under Signal", list(dict.fromkeys(waiting)))
    needed = [name for name in missing if name in GUARD_SIGNALS and not SIGNALS[name].proves]
    _say_list("Missing, and every cell needs them", needed)
    _say_list("Missing, for some procedures", [name for name in missing if name not in needed])
    unpaired = [tag.name for tag in pairing.unpaired]
    _say_list("Tags not paired (use --pair SIGNAL=TAG, or --suggest)", unpaired, _MOST_LISTED)
