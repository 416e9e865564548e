"""XML and JSON files, read within limits of size and depth, and without entities."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import decode

MAX_DEPTH = 64

_XML = re.compile(rb"<[?!]|<[\w:.-]+(\s+[\w:.-]+\s*=|\s*/?>\s*(<|\Z))")
_JSON = re.compile(rb'\{\s*["}]|\[\s*[\[\]{]')
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def is_xml(content: bytes) -> bool:
    return bool(_XML.match(_start(content)))


def is_json(content: bytes) -> bool:
    return bool(_JSON.match(_start(content)))


def _start(content: bytes) -> bytes:
    """The first characters as ASCII, in any encoding and after any byte-order mark."""
    return content[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")


def parse_xml(content: bytes, path: Path) -> Element:
    """The root element. Elements are named without their XML namespace."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise _too_deep(path)
        builder.start(name.rpartition(":")[2], attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.rpartition(":")[2])

    def doctype(*_: object) -> None:
        raise has_doctype(path)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    text = _xml_text(content, path)
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        line = error.lineno + text[: len(text) - len(text.lstrip())].count("\n")
        cause = expat.ErrorString(error.code)
        raise BadInput(f"{path}: line {line}: is not valid XML: {cause}; export it again") from None
    return builder.close()


def has_doctype(path: Path) -> BadInput:
    return BadInput(
        f"{path}: has a DOCTYPE, which may declare entities, and those are never read; "
        "remove it, or export the file again"
    )


def _xml_text(content: bytes, path: Path) -> str:
    """Decode an XML file. If it is valid UTF-8, the encoding that it declares is ignored.

    An editor may change the encoding and leave the declaration as it was.
    """
    declared = _DECLARED_ENCODING.match(content)
    if declared and not declared[1].lower().startswith(b"utf"):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeError):
                return decode(content.decode(encoding).encode(), path)
    return decode(content, path)


def parse_json(content: bytes, path: Path) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs:
            if name in found and found[name] != value:
                raise BadInput(f"{path}: `{name}` appears twice, with two values; remove one")
            found[name] = value
        return found

    try:
        document = json.loads(decode(content, path), object_pairs_hook=table)
    except RecursionError:
        raise _too_deep(path) from None
    except BadInput:
        raise
    except ValueError as error:
        raise BadInput(f"{path}: is not valid JSON: {error}; export it again") from None
    level = [document]
    for _ in range(MAX_DEPTH):
        inner = (item.values() if isinstance(item, dict) else item for item in _nests(level))
        level = [value for values in inner for value in values]
    if _nests(level):
        raise _too_deep(path)
    return document


def _nests(values: list[Any]) -> list[Any]:
    return [value for value in values if isinstance(value, dict | list)]


def _too_deep(path: Path) -> BadInput:
    return BadInput(f"{path}: is nested over the limit of {MAX_DEPTH} levels; export a part of it")
