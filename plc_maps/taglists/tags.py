"""A tag list, in one form whichever program wrote it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TypeVar
from unicodedata import normalize

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.tables import MAX_ROWS, key

T = TypeVar("T")

MAX_TAGS = MAX_ROWS
MAX_ELEMENTS = 256
"""A longer array is a buffer, and its elements are not listed."""

HEADINGS = {
    "signal": ("Signal",),
    "suggested": ("Suggested Signal",),
    "why": ("Why Suggested",),
    "name": ("Name",),
    "comment": ("Comment", "Description", "Address Comment", "Comments", "Notes", "Remarks"),
    "address": ("Address",),
    "type": ("Data Type", "Datatype", "Type", "Format"),
    "access": ("Client Access", "Access", "R/W"),
    "writable": ("Writable", "Writeable", "Hmi Writeable", "Hmi Writable"),
    "read_only": ("Read Only", "Readonly"),
    "unit": ("Eng Units", "Unit", "Units", "Engineering Units", "Eng Unit", "EU", "UoM"),
    "scale": ("Scale", "Scale Factor", "Factor", "Multiplier", "Gain"),
    "divisor": ("Divisor", "Divider", "Divide By"),
    "scaling": ("Scaling",),
    "raw_low": ("Raw Low", "Raw Min", "Raw Zero", "Raw Lo"),
    "raw_high": ("Raw High", "Raw Max", "Raw Full", "Raw Hi"),
    "scaled_low": ("Scaled Low", "Scaled Min", "Eng Zero", "Eng Low", "Eng Min", "EU Min"),
    "scaled_high": ("Scaled High", "Scaled Max", "Eng Full", "Eng High", "Eng Max", "EU Max"),
    "negate": ("Negate Value",),
    "invert": ("Invert", "Inverted"),
    "order": ("Word Order", "Byte Order", "Order"),
    "device": ("On Device",),
    "problem": ("Cannot Be Used",),
}
"""What a tag's cells can say, and the headings for each. Our own sheets use the first."""

_NO = ("", "0", "0_0", "no", "n", "false", "none")
_YES = ("1", "1_0", "yes", "y", "x", "true")
_READ_ONLY = ("ro", "r", "read", "read_only", "readonly", "r_o")
_READ_WRITE = ("rw", "r_w", "read_write", "readwrite", "read_and_write")


@dataclass(frozen=True)
class Tag:
    name: str
    source: str
    """The file, for messages."""
    position: str
    """Where the tag is in the file, such as `row 7`. Empty if its name is enough to find it."""
    cells: Mapping[str, str]
    """The tag's cells as text, by the keys of `HEADINGS`. The address is spelled as in a map."""
    unread: Mapping[str, str] = field(default_factory=dict)
    """The tag's other cells, which are not understood, by heading."""
    alias: str = ""
    """A CLICK's own address, such as Y301, by which a tag can also be paired."""

    def __getitem__(self, role: str) -> str:
        return self.cells.get(role, "")

    def with_cells(self, **cells: str) -> "Tag":
        return replace(self, cells={**self.cells, **cells})

    def checked(self) -> "Tag":
        """The tag, marked with a problem if its address would change when written to a sheet.

        Such an address could be read back as that of another node.
        """
        address = self["address"]
        if address.isprintable() and address == normalize("NFC", address).strip():
            return self
        return self.with_cells(
            problem="its address has a control character or a hidden space; rename it in the PLC"
        )

    @property
    def label(self) -> str:
        return f"{self.position} ({self.name})" if self.position else self.name

    @property
    def place(self) -> str:
        return f"{self.source}: {self.label}"

    @property
    def is_read_only(self) -> bool:
        return (
            key(self["access"]) in _READ_ONLY
            or key(self["writable"]) in (*_NO[1:], *_READ_ONLY)
            or key(self["read_only"]) in _YES
        )

    @property
    def unclear_access(self) -> list[str]:
        """The cells that might mark the tag as read-only, but whose words are not known."""
        known = ("", *_NO, *_YES, *_READ_ONLY, *_READ_WRITE, "w", "write")
        return [r for r in ("access", "writable", "read_only") if key(self[r]) not in known]

    def is_yes(self, role: str) -> bool:
        """Whether that cell says yes. Raises ValueError if it says neither yes nor no."""
        if key(self[role]) not in _YES + _NO:
            raise ValueError(f'{HEADINGS[role][0].lower()} is "{self[role]}"; write yes or no')
        return key(self[role]) in _YES


def within_limit(tags: Iterable[T], path: Path) -> list[T]:
    """The tags as a list. Raises `BadInput` if there are too many.

    Even a small file can describe any number of tags, through its arrays and structures.
    """
    if len(found := list(islice(tags, MAX_TAGS + 1))) > MAX_TAGS:
        raise BadInput(f"{path}: is over the limit of {MAX_TAGS:,} tags; export fewer")
    return found


def says_nothing(text: str) -> bool:
    """Whether a cell is empty, or holds only a dash, a zero or a no."""
    return key(text) in (*_NO, "n_a")


@dataclass(frozen=True)
class TagList:
    kind: str
    tags: Sequence[Tag]
    notes: Sequence[str] = ()
    """What the user should know about how the file was read."""
    order: str | None = None
    """The word order of 32-bit values, if every device of this kind uses the same one."""
    is_review_sheet: bool = False
    """True if a person has reviewed the Signal column. Tags are then not paired by their names."""
