"""A tag list written out as a sheet, which a person can correct and `map import` reads."""

from collections.abc import Sequence
from pathlib import Path

from shedctl.plc_maps.files.new_files import write_table
from shedctl.plc_maps.signals import SIGNALS
from shedctl.plc_maps.taglists.data_types import spans_registers
from shedctl.plc_maps.taglists.tags import HEADINGS, Tag

_ALWAYS = ("signal", "name", "comment", "address", "type", "access", "unit", "scale", "invert")
_PLAINER = {"type": "Type", "access": "Access", "unit": "Unit"}


def write_sheet(
    path: Path, tags: Sequence[Tag], order: str | None = None, *, for_review: bool = False
) -> None:
    """Write the tags as a sheet.

    Cells that were not understood are kept, so that an import of the sheet reports them.
    """
    if order:
        tags = [t.with_cells(order=t["order"] or order) if _has_words(t) else t for t in tags]
    always = (*_ALWAYS, "suggested", "why") if for_review else _ALWAYS
    roles = [role for role in HEADINGS if role in always or any(tag[role] for tag in tags)]
    others = list(dict.fromkeys(heading for tag in tags for heading in tag.unread))
    header = [_PLAINER.get(role, HEADINGS[role][0]) for role in roles]
    # With a word after it, a second column of scales is not taken for the first.
    header += [f"{heading.removesuffix(' (not read)')} (not read)" for heading in others]
    rows = [
        [tag.name if role == "name" else tag[role] for role in roles]
        + [tag.unread.get(heading, "") for heading in others]
        for tag in tags
    ]
    write_table(path, [header, *rows], {"Signal": sorted(SIGNALS)})


def _has_words(tag: Tag) -> bool:
    return not tag["address"].startswith("ns") and spans_registers(tag["type"])
