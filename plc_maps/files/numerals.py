"""Numbers as they are written in a spreadsheet's cells, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from shedctl.plc_maps.files.units import is_unit

_NUMBER = re.compile(
    r"([-+]?(?:\d[\d.,]*(?:[ ']\d{3}[\d.,]*)*|[.,]\d+))([eE][-+]?\d+)?\s*(.*)", re.DOTALL
)
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?")
    for mark, group in (".,", ",.")
}


def split_number(text: str, decimal_mark: Callable[[], str]) -> tuple[float, str]:
    """The number, and the unit after it if there is one.

    `decimal_mark` is called only for a number that can be read either way, such as `1,234`.
    """
    found = _NUMBER.fullmatch(_plain(text))
    marks = _possible_marks(found[1]) if found else ""
    if not (found and marks) or (found[3] and not is_unit(found[3])):
        raise ValueError(f'"{text}" is not a number; write digits only')
    digits, exponent, unit = found.groups("")
    if _EITHER_WAY.fullmatch(digits) and not (marks := digits[-4] if exponent else decimal_mark()):
        raise ValueError(
            f'the "{digits[-4]}" in "{text}" may mark thousands or decimals; '
            f"write {digits[:-4]}{digits[-3:]} or {digits}0"
        )
    bare = re.sub(rf"[^-\d{marks[0]}]", "", digits).replace(",", ".")
    if not math.isfinite(number := float(bare + exponent)):
        raise ValueError(f'"{text}" is too large; check the exponent')
    return number, unit


def clock_seconds(text: str, *, minutes_first: bool = False) -> float:
    """The seconds in a time written `hh:mm` or `hh:mm:ss`, or `mm:ss` with `minutes_first`."""
    found = _CLOCK.fullmatch(_plain(text))
    if not found or (minutes_first and found[3]):
        form = "mm:ss, such as 90:00" if minutes_first else "hh:mm, such as 13:30"
        raise ValueError(f'"{text}" is not a time; write it as {form}')
    first, second, third = (float(part.replace(",", ".")) for part in found.groups("0"))
    return 60 * first + second if minutes_first else 3600 * first + 60 * second + third


def shown_mark(texts: Iterable[str], *, assume_point: bool) -> str:
    """The decimal mark that the numbers among `texts` show. Empty if they show none, or both."""
    matches = filter(None, (_NUMBER.fullmatch(_plain(text)) for text in texts))
    numbers = {found[1] for found in matches if not found[3] or is_unit(found[3])}
    if seen := set(map(_possible_marks, numbers)) & {".", ","}:
        return seen.pop() if len(seen) == 1 else ""
    return "." if assume_point and not any("," in digits for digits in numbers) else ""


def _plain(text: str) -> str:
    # Superscripts are left alone: 10³ is not 103.
    kept = (c if c in "¹²³º" else unicodedata.normalize("NFKC", c) for c in text)
    return text if text.isascii() else "".join(kept).replace("−", "-").replace("\u2019", "'")


def _possible_marks(digits: str) -> str:
    return "".join(mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits))
