"""The map's entry for a tag, once it is known which signal the tag is."""

import re
from dataclasses import dataclass
from typing import Any

from shedctl.plc_maps.files.numerals import split_number
from shedctl.plc_maps.files.sheets import Stored
from shedctl.plc_maps.files.tables import key
from shedctl.plc_maps.signals import Signal
from shedctl.plc_maps.taglists.data_types import data_type_named
from shedctl.plc_maps.taglists.tags import HEADINGS, Tag, says_nothing
from shedctl.plc_maps.wire.address import BIT_TABLES

_SPAN = ("raw_low", "raw_high", "scaled_low", "scaled_high")
_FACTORS = ("scale", "scaling", "divisor")
_CHANGE_A_VALUE = (*_FACTORS, *_SPAN, "negate", "invert")
_STEP_AND_UNIT = re.compile(r"(?:1/(10+)|[x×]? ?([0-9]+(?:[.,][0-9]+)?)) *([^\d\s.,].*)")
_SPEAKS_OF_SCALING = re.compile(
    r"(\bx|[×*/]) ?10+\b|\b10+ ?x\b|(?<![\d.,])0[.,]0*1(?!\d)|tenths|hundredths|\b(counts|raw)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Entry:
    tag: Tag
    keys: dict[str, Any]
    """The keys of `[signal.NAME]`. The pairing adds the device."""
    not_applied: dict[str, str]
    """By heading: each cell that might change the value, and that the keys do not account for."""


def entry_for(tag: Tag, signal: Signal) -> Entry:
    """The map's entry for this tag as this signal. Raises ValueError if the tag cannot be used."""
    if signal.is_output and tag.is_read_only:
        raise ValueError(f"is read-only, and `{signal.name}` is an output; pair another tag")
    address, is_count = tag["address"], signal.unit == "count"
    is_node = address.startswith("ns")
    data_type = data_type_named(tag["type"], may_widen=is_node)
    if tag["problem"]:
        raise ValueError(tag["problem"])
    if not (data_type or signal.is_switch or is_node or address.startswith(BIT_TABLES)):
        raise ValueError("has no type, so its size is not known; add a Type column")
    if is_count and data_type == "int16" and not is_node:
        data_type = "uint16"  # A count needs all sixteen bits.

    keys: dict[str, Any] = {"address": address} | ({"type": data_type} if data_type else {})
    if tag["order"] and not is_node:
        keys["order"] = tag["order"].upper().replace(" ", "")
    applied: tuple[str, ...] = ()
    if signal.is_switch:
        keys |= {"invert": True} if tag.is_yes("invert") else {}
        applied = ("invert",)
    elif not is_count:
        scaling, applied = _scaling(tag)
        keys |= scaling
    left = [r for r in _CHANGE_A_VALUE if r not in applied and not _is_neutral(tag, r)]
    left += tag.unclear_access if signal.is_output else []
    is_unscaled = not (signal.is_switch or keys.keys() & {"scale", "raw"})
    left += ["comment"] if is_unscaled and _SPEAKS_OF_SCALING.search(tag["comment"]) else []
    return Entry(tag, keys, {HEADINGS[role][0]: tag[role] for role in left} | dict(tag.unread))


def _is_neutral(tag: Tag, role: str) -> bool:
    return says_nothing(tag[role]) or (role in _FACTORS and tag[role] in ("1", "1.0", "1,0"))


def unit_and_step(text: str) -> tuple[str, float]:
    """Split a unit from its step: `0.1 °C` and `1/10 °C` give °C and 0.1. May raise ValueError."""
    unit = re.sub(r"^[\[(](.*)[\])]$", r"\1", text).strip("-– ")
    if not (found := _STEP_AND_UNIT.fullmatch(unit)):
        return unit, 1.0
    return found[3], 1 / int(found[1]) if found[1] else split_number(found[2], lambda: "")[0]


def _scaling(tag: Tag) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The map's keys for the tag's unit and scaling, and the cells that those keys account for."""
    unit, step = unit_and_step(tag["unit"])
    keys: dict[str, Any] = {"unit": unit} if unit else {}
    sign, kind = -1 if tag.is_yes("negate") else 1, key(tag["scaling"])
    if not (kind == "linear" or says_nothing(kind) or kind[0].isdigit()):
        raise ValueError(f"its scaling is {tag['scaling']}; scale it in the PLC")
    is_linear = kind == "linear" or (not kind and any(key(tag[role]) for role in _SPAN))
    factors = _factors(tag)
    ways = ["Raw and Scaled columns"] * is_linear + [HEADINGS[role][0] for role in factors]
    ways += [f"the unit {tag['unit']}"] * (step != 1)
    # Only a multiplier and a divisor are meant to be taken together.
    if len(ways) > 1 and ways != ["Scale", "Divisor"]:
        raise ValueError(
            f"is scaled by {' and by '.join(ways)}, which may repeat each other or may both "
            "apply; keep one, with the whole scaling in it"
        )
    if is_linear:
        raw_low, raw_high, low, high = (_number(tag, role) for role in _SPAN)
        keys |= {"raw": [raw_low, raw_high], "scaled": [sign * low, sign * high]}
        return keys, (*_FACTORS, *_SPAN, "negate")
    if factors.get("divisor") == 0:
        raise ValueError("its divisor is 0; correct it")
    scale = step * factors.get("scale", factors.get("scaling", 1)) / factors.get("divisor", 1)
    return keys | ({"scale": scale} if scale != 1 else {}), _FACTORS


def _factors(tag: Tag) -> dict[str, float]:
    given = [role for role in ("scale", "divisor") if key(tag[role]) not in ("", "none", "n_a")]
    if key(tag["scaling"])[:1].isdigit() and not says_nothing(tag["scaling"]):
        given.append("scaling")
    return {role: factor for role in given if (factor := _number(tag, role)) != 1}


def _number(tag: Tag, role: str) -> float:
    text, heading = tag[role], HEADINGS[role][0]
    if not text:
        raise ValueError(f"is scaled, and has no `{heading}`; fill it in")
    try:
        # The table's other numbers cannot settle 1.234: the point in 40001.3 marks a bit.
        number, unit = split_number(text, lambda: "." if isinstance(text, Stored) else "")
    except ValueError as error:
        raise ValueError(f"{heading}: {error}") from None
    if unit:
        raise ValueError(f'{heading}: "{text}" is not a number; write digits only')
    return number
