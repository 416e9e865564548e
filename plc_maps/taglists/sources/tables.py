"""A tag list in CSV or xlsx: a spreadsheet of the user's own, or a programming tool's export."""

import re
from collections.abc import Iterator
from pathlib import Path

from shedctl.plc_maps.files.new_files import unguarded
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.sheets import Stored
from shedctl.plc_maps.files.tables import Column, Row, Table, key, read_table
from shedctl.plc_maps.taglists.sources import click, productivity, tia
from shedctl.plc_maps.taglists.sources.addresses import Numbering
from shedctl.plc_maps.taglists.sources.layout import Layout
from shedctl.plc_maps.taglists.sources.spreadsheet import (
    PARTS_OF_ADDRESS,
    kepserver_layout,
    spreadsheet_layout,
)
from shedctl.plc_maps.taglists.tags import HEADINGS, Tag, TagList

_NAMES = ("nickname", "tag name", "name", "tag", "tagname", "symbol", "variable", "signal")
_ADDRESSES = ("modbus address", "address", "node id", "nodeid", "register", "addr", "offset")
_OF_TOOLS = ("system id", "modbus start address", "logical address", "path")
_HARMLESS = re.compile(
    r"(initial|init_force|default)_value|retentive(_mode)?|forceable|init_forced|wiring_label"
    r"|scan_rate|respect_data_type|scaled_data_type|hmi_visible|typeobject_id|version_id"
    r"|belongstounit|path|comments?|description|notes?|remarks?"
)
"""Columns that are known to change no value."""


def read_tag_table(path: Path, numbering: Numbering) -> TagList:
    groups = (_NAMES, _ADDRESSES, _OF_TOOLS, *PARTS_OF_ADDRESS.values(), *HEADINGS.values())
    # Guessing the encoding is safe: it can spoil a name or a unit, which is then not used, but
    # never a number.
    table = read_table(path, [name for names in groups for name in names], guess_encoding=True)
    names = HEADINGS | {"name": _NAMES, "address": _ADDRESSES}
    comments = [key(name) for name in names.pop("comment")]  # A list may well have several.
    columns = {role: found for role in names if (found := table.column(*names[role]))}
    if found := next((column for column in table.columns if column.key in comments), None):
        columns["comment"] = found
    if columns.get("signal") == columns.get("name"):
        columns.pop("signal", None)
    layout = (
        productivity.layout(table)
        or tia.layout(table)
        or click.layout(table, numbering)
        or kepserver_layout(table, columns.get("address"), numbering)
        or spreadsheet_layout(table, columns.get("address"), numbering)
    )
    columns |= layout.columns
    if missing := [role for role in ("name", "address") if role not in columns]:
        raise BadInput(
            *(
                f"{table.source}: row {table.header_row}: has no {role} column; head one with "
                f"any of: {', '.join(names[role])}"
                for role in missing
            )
        )
    unread = _other_columns(table, set(columns.values()))
    tags = list(_tags(table, columns, unread, layout))
    is_review_sheet = columns.keys() >= {"signal", "suggested"}
    return TagList(layout.kind, tags, layout.notes, layout.order, is_review_sheet)


def _other_columns(table: Table, read: set[Column]) -> dict[str, Column]:
    """The columns that are not read and might matter, by heading.

    The column's letter is added to a heading that is empty or repeated.
    """
    headed = {column.index: column for column in table.columns}
    found: dict[str, Column] = {}
    for index in range(max(len(row.texts) for row in table.rows)):
        column = headed.get(index, Column(index, ""))
        if column not in read and not _HARMLESS.fullmatch(column.key):
            is_clear = column.heading and column.heading not in found
            heading = column.heading if is_clear else f"{column.heading} (column {column.letter})"
            found[unguarded(heading.strip())] = column
    return found


def _tags(
    table: Table, columns: dict[str, Column], unread: dict[str, Column], layout: Layout
) -> Iterator[Tag]:
    for row in table.rows:
        cells = {role: text for role, column in columns.items() if (text := _text(row, column))}
        if name := cells.get("name") or cells.get("alias"):
            others = {
                h: text for h, column in unread.items() if (text := _text(row, column)).strip("-–")
            }
            tag = Tag(
                name, table.source, f"row {row.number}", cells, others, cells.get("alias", "")
            )
            yield _located(tag, layout)


def _text(row: Row, column: Column) -> str:
    text = row.text(column)
    return text if isinstance(text, Stored) else unguarded(text)


def _located(tag: Tag, layout: Layout) -> Tag:
    if tag["problem"]:
        return tag
    try:
        return layout.locate(tag)
    except ValueError as error:
        return tag.with_cells(problem=str(error))
