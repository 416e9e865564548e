"""A CODESYS symbol configuration, whose variables its OPC UA server offers by name."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from xml.etree.ElementTree import Element

from shedctl.plc_maps.files.documents import MAX_DEPTH
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.taglists.tags import MAX_ELEMENTS, Tag, TagList, within_limit

_NAMESPACE = "CODESYSSPV3/3S/IecVarAccess"
_UNNAMED = "Device"
"""What a new project calls its controller. The server uses the name of the product instead."""
_LONGEST_NAME = 500


@dataclass(frozen=True)
class _Symbol:
    name: str
    comment: str = ""
    is_writable: bool = True
    depth: int = 0

    def inner(self, ending: str, element: Element | None = None) -> "_Symbol":
        inner = replace(self, name=self.name + ending, depth=self.depth + 1)
        if element is None:
            return inner
        is_writable = self.is_writable and "write" in element.get("access", "write").lower()
        comment = " ".join(element.findtext("Comment", "").split())
        return replace(inner, comment=comment, is_writable=is_writable)


def read_codesys(root: Element, path: Path, plc_name: str | None) -> TagList:
    info = root.find("Header/ProjectInfo")
    device = plc_name or (_UNNAMED if info is None else info.get("devicename") or _UNNAMED)
    if device == _UNNAMED and not plc_name:
        raise BadInput(
            f"{path}: is a CODESYS symbol configuration. Its node ids start with the controller's "
            'name, which the file does not hold; give it, as in --plc-name "CODESYS Control Win V3 '
            'x64", or list the live server with `shedctl map discover`'
        )
    types = {element.get("name"): element for element in root.iterfind("TypeList/*")}

    def within(symbol: _Symbol, element: Element) -> Iterator[Tag | None]:
        for node in element.iterfind("Node"):
            inner = symbol.inner(f"{'.' if symbol.name else ''}{node.get('name', '')}", node)
            yield from of_type(inner, node.get("type")) if node.get("type") else within(inner, node)

    def of_type(symbol: _Symbol, name: str | None) -> Iterator[Tag | None]:
        """The tags in a symbol.

        A structure also yields None, so that even empty ones count towards the limit on tags.
        """
        if symbol.depth > MAX_DEPTH or len(symbol.name) > _LONGEST_NAME:
            raise BadInput(f"{path}: its types are nested without end; export it again")
        declared = types.get(name, Element("TypeSimple", iecname=name or "unknown"))
        if declared.get("typeclass") == "Enum":
            yield from of_type(symbol.inner(""), declared.get("basetype", "T_INT"))
        elif declared.tag == "TypeUserDef":
            yield None
            for member in declared.iterfind("UserDefElement"):
                inner = symbol.inner(f".{member.get('iecname', '')}", member)
                yield from of_type(inner, member.get("type"))
        elif declared.tag == "TypeArray" and (indices := _indices(declared)):
            for index in indices:
                yield from of_type(symbol.inner(index), declared.get("basetype"))
        else:
            cells = {
                "address": f"nsu={_NAMESPACE};s=|var|{device}.{symbol.name}",
                "type": declared.get("aliasediecname") or declared.get("iecname") or "unknown",
                "access": "RW" if symbol.is_writable else "RO",
                "comment": symbol.comment,
            }
            yield Tag(symbol.name, str(path), "", cells)

    steps = (step for nodes in root.iterfind("NodeList") for step in within(_Symbol(""), nodes))
    found = within_limit(steps, path)
    note = f'These tags are mapped for the OPC UA server of a controller called "{device}".'
    if not plc_name:
        note += " If `shedctl doctor` finds no such nodes, give the server's name in --plc-name."
    return TagList("CODESYS", [tag for tag in found if tag], [note])


def _indices(array: Element) -> list[str]:
    """Each index of an array, such as `[1,0]`. Empty for an array that is too long to list."""
    try:
        ranges = [
            range(int(size.attrib["minrange"]), int(size.attrib["maxrange"]) + 1)[
                : MAX_ELEMENTS + 1
            ]
            for size in array.iterfind("ArrayDim")
        ]
    except (KeyError, ValueError):
        return []
    indices = list(islice(product(*ranges), MAX_ELEMENTS + 1)) if 1 <= len(ranges) <= 3 else []
    return [f"[{','.join(map(str, i))}]" for i in indices] if len(indices) <= MAX_ELEMENTS else []
