"""Which kind of tag list a file is. Its content decides, not its name."""

import re
from dataclasses import replace
from pathlib import Path

from shedctl.plc_maps.files.documents import is_json, is_xml, parse_json, parse_xml
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import read_bytes
from shedctl.plc_maps.taglists.sources.addresses import Numbering
from shedctl.plc_maps.taglists.sources.codesys import read_codesys
from shedctl.plc_maps.taglists.sources.kepware import is_kepware, read_kepware
from shedctl.plc_maps.taglists.sources.nodeset import read_nodeset
from shedctl.plc_maps.taglists.sources.tables import read_tag_table
from shedctl.plc_maps.taglists.tags import TagList
from shedctl.plc_maps.wire.address import Table

_DISCOVER = "with `shedctl map discover URL --out FILE`"
_ROCKWELL = (
    "is a Rockwell Logix export. Its tags are reached over EtherNet/IP, which shedctl does not "
    f"speak; list the controller's OPC UA server, or a gateway's, {_DISCOVER}"
)
_IGNITION = (
    "is an Ignition tag export. Its item paths mean something only to Ignition's own connections; "
    f"list the PLC's OPC UA server, or Ignition's, {_DISCOVER}"
)
# Files that hold no address that can be used, by a mark near their start.
_UNUSABLE = {
    rb'<RSLogix5000Content|^remark,"?CSV-Import-Export|^IE_VER :=': _ROCKWELL,
    rb'"tagType"\s*:|<Tags\s[^>]*MinVersion': _IGNITION,
    rb"<SW\.(Tags|Blocks)\.|<Tagtable\s": (
        f"is XML from TIA Portal; export the PLC tags as xlsx, or list the CPU's server {_DISCOVER}"
    ),
    rb"plcopen\.org/xml/tc6": (
        f"is a program in PLCopen XML; use its symbol configuration, or list its server {_DISCOVER}"
    ),
}
_MARK_WITHIN_BYTES = 20_000


def read_tag_list(
    path: Path, table: Table | None = None, first: int | None = None, plc_name: str | None = None
) -> TagList:
    """Read a tag list. `table` and `first` are for bare numbers, and `plc_name` is for CODESYS."""
    if path.suffix.lower() in (".opf", ".sopf"):
        raise BadInput(f"{path}: is a Kepware project in its binary form; save it as JSON")
    content = read_bytes(path)
    try:
        tags = _read(content, path, Numbering(table, first), plc_name)
    except BadInput:
        start = content[:_MARK_WITHIN_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
        for mark, what in _UNUSABLE.items():
            if re.search(mark, start, re.MULTILINE):
                raise BadInput(f"{path}: {what}") from None
        raise
    if not tags.tags:
        raise BadInput(f"{path}: is a {tags.kind} file without any tags; export them with it")
    return replace(tags, tags=[tag.checked() for tag in tags.tags])


def _read(content: bytes, path: Path, numbering: Numbering, plc_name: str | None) -> TagList:
    if is_xml(content):
        root = parse_xml(content, path)
        if root.tag == "UANodeSet":
            return read_nodeset(root, path)
        if root.tag == "Symbolconfiguration":
            return read_codesys(root, path, plc_name)
        what = f"XML of a kind that is not known (<{root.tag}>)"
    elif is_json(content):
        if is_kepware(document := parse_json(content, path)):
            return read_kepware(document, path)
        what = "JSON, and not a whole Kepware project"
    else:
        return read_tag_table(path, numbering)
    raise BadInput(
        f"{path}: is {what}; use a table, a NodeSet2 file, a CODESYS symbol configuration or a "
        f"Kepware project, or list a live server {_DISCOVER}"
    )
