"""How well a tag fits a signal, from its name, comment, unit, type and direction."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import itemgetter

from shedctl.plc_maps.files.units import conversion, is_unit
from shedctl.plc_maps.signals import Signal
from shedctl.plc_maps.taglists.data_types import data_type_named
from shedctl.plc_maps.taglists.entries import unit_and_step
from shedctl.plc_maps.taglists.suggestions.descriptions import Description
from shedctl.plc_maps.taglists.suggestions.words import ideas_of_words
from shedctl.plc_maps.taglists.tags import Tag
from shedctl.plc_maps.wire.address import BIT_TABLES

Ideas = frozenset[str]

_IDEA_OF_UNIT = {"°F": "temperature", "inH2O": "pressure", "gal/min": "flow", "gal": "volume"}
_IDEA_OF_UNIT |= {"ppmC": "hc", "g/min": "flow"}
_QUANTITY_LETTER = re.compile(r"(?:^|_)([TtPp])(?:_(?=[A-Za-z])|$)")
"""A single letter for temperature or pressure, as in `T_Tank`."""
_FITS_ANY = frozenset({"enclosure", "out"})
_FITS_AN_OUTPUT = _FITS_ANY | {"command", "request", "run"}
_FITS_AN_INPUT = _FITS_ANY | {"feedback"}
_MAY_BE_INVERTED = frozenset({"not", "pressed"})
_NEEDED_IDEA, _FITTING_IDEA = 0.1, 0.05
_BORROWED_IDEA, _STRAY_COMMENT, _UNKNOWN_WORD = 0.1, 0.3, 0.3
_LEAST_SCORE = 0.55


@dataclass(frozen=True)
class Clues:
    """The ideas that a tag gives, by where they were found."""

    name: Ideas
    unknown_words: int
    group: Ideas
    comment: Ideas
    unit: str
    of_unit: Ideas
    is_switch: bool | None
    is_read_only: bool

    @classmethod
    def of(cls, tag: Tag) -> "Clues":
        """The clues in a tag. Raises ValueError for a type that no signal can have."""
        # `Fan.Run` needs its group, while `Plant.Line2.Fan.Run` should not suffer for the rest.
        *groups, last = re.split(r"(?<=\w)[./\\](?=\D)", tag.name[-300:])
        name, unknown_words = ideas_of_words(last)
        unit, is_switch, address = "", None, tag["address"]
        with suppress(ValueError):
            unit = unit_and_step(tag["unit"])[0]
        if data_type := data_type_named(tag["type"], may_widen=True):
            is_switch = data_type == "bool"
        if address.startswith(BIT_TABLES):
            is_switch = True
        of_unit = {idea for like, idea in _IDEA_OF_UNIT.items() if _converts(unit, like)}
        if not is_switch and (letter := _QUANTITY_LETTER.search(last)):
            name |= {"temperature" if letter[1] in "Tt" else "pressure"}
        return cls(
            name,
            unknown_words,
            _group_ideas(groups),
            ideas_of_words(tag["comment"])[0],
            unit,
            frozenset(of_unit) | ideas_of_words(unit)[0] & {"lel"},
            is_switch,
            tag.is_read_only or address.startswith(("discrete", "input")),
        )

    @cached_property
    def ideas(self) -> Ideas:
        direction = {"feedback"} if self.is_read_only else set()
        return self.name | self.group | self.comment | self.of_unit | direction


def _group_ideas(groups: list[str]) -> Ideas:
    """The ideas of the nearest group that names a thing, and of the groups inside it.

    In `Blower.Cmd.Start`, those groups are `Blower` and `Cmd`.
    """
    ideas: Ideas = frozenset()
    for group in reversed(groups):
        own, unknown_words = ideas_of_words(group)
        ideas |= own
        if unknown_words or own - {"command", "feedback"}:
            break
    return ideas


@dataclass(frozen=True)
class Fit:
    score: float
    reason: str
    may_be_inverted: bool
    is_partial: bool
    """Its name or its comment says more than fits, as `Oven_Door_Closed` does."""


def fit(clues: Clues, signal: Signal, description: Description) -> Fit | None:
    ideas = clues.ideas
    if ideas.isdisjoint(description.allowed) or not _is_of_its_kind(clues, signal):
        return None
    plain = [way for way in description.ways if way <= ideas]
    if not (ways := plain or [way for way in description.opposites if way <= ideas]):
        return None
    allowed = description.allowed | (_FITS_AN_OUTPUT if signal.is_output else _FITS_AN_INPUT)
    if signal.is_switch:
        allowed |= _MAY_BE_INVERTED
    if clues.name - allowed or "other" in clues.group:
        return None
    score, way = max(((_score(clues, way, allowed), way) for way in ways), key=itemgetter(0))
    if score < _LEAST_SCORE:
        return None
    places = {"name": clues.name | clues.group, "comment": clues.comment, "unit": clues.of_unit}
    sources = ", ".join(place for place, found in places.items() if found & way)
    is_doubtful = not plain or bool(ideas & _MAY_BE_INVERTED - description.allowed)
    is_in_comment = way - {"feedback"} <= clues.comment | clues.of_unit
    is_partial = bool(clues.comment - allowed or (clues.unknown_words and not is_in_comment))
    return Fit(score, f"Found: {', '.join(sorted(way))} ({sources}).", is_doubtful, is_partial)


def _score(clues: Clues, way: Ideas, allowed: Ideas) -> float:
    borrowed = way - clues.name - clues.of_unit - {"feedback"}
    stray, needs_comment = clues.comment - allowed, bool(borrowed - clues.group)
    # If a group or a comment supplies a needed idea, its other ideas must fit as well.
    if borrowed & clues.group and clues.group - allowed:
        return 0.0
    if needs_comment and (len(stray) > 1 or stray & {"other", "setpoint"}):
        return 0.0
    unknown_words = 0 if needs_comment else clues.unknown_words  # The name may be a loop's number.
    return (
        1
        + _NEEDED_IDEA * len(way)
        + _FITTING_IDEA * len(clues.ideas & allowed - way)
        - _BORROWED_IDEA * len(borrowed)
        - _STRAY_COMMENT * bool(stray)
        - _UNKNOWN_WORD * unknown_words
    )


def _is_of_its_kind(clues: Clues, signal: Signal) -> bool:
    if clues.is_switch not in (None, signal.is_switch) or (signal.is_output and clues.is_read_only):
        return False
    # Bare `ppm` fits a concentration, though the import will ask what it is of.
    is_clear = clues.unit and is_unit(clues.unit) and clues.unit.lower() != "ppm"
    return not is_clear or _converts(clues.unit, signal.unit or "count")


@lru_cache(maxsize=4096)
def _converts(unit: str, to: str) -> bool:
    try:
        return bool(unit and is_unit(unit) and conversion(unit, to))
    except ValueError:
        return False
