"""Which tag is which signal: by its name, or as the user says. Nothing is guessed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import validate
from shedctl.plc_maps.maps.clashes import clashes
from shedctl.plc_maps.maps.map_file import Dialect, SignalEntry, make_point
from shedctl.plc_maps.signals import SIGNALS
from shedctl.plc_maps.taglists.entries import Entry, entry_for
from shedctl.plc_maps.taglists.tags import Tag, TagList, says_nothing
from shedctl.plc_maps.wire.address import ModbusAddress
from shedctl.plc_maps.wire.point import Point


@dataclass
class Pairing:
    entries: dict[str, Entry] = field(default_factory=dict)
    """The map's entry for each paired signal."""
    points: dict[str, Point] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """By signal: why the tag that it was paired with cannot be used."""
    unpaired: list[Tag] = field(default_factory=list)

    @property
    def devices_without_order(self) -> list[str]:
        """The devices that have a value of several registers, whose row gives no word order."""
        return sorted(
            {
                point.device
                for name, point in self.points.items()
                if isinstance(point.address, ModbusAddress)
                and point.words > 1
                and "order" not in self.entries[name].keys
            }
        )


def _bare(name: str) -> str:
    """A name without its group prefix, letter case and separators."""
    return _joined(re.split(r"[./\\:]", name)[-1])


def _joined(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


_SIGNAL_SPELLED = {_joined(name): name for name in SIGNALS}


def pair(tags: TagList, pairs: Sequence[tuple[str, str]], device: str) -> Pairing:
    found = candidates(tags, pairs)
    taken = {id(tag) for rivals in found.values() for tag in rivals}
    pairing = Pairing(unpaired=[tag for tag in tags.tags if id(tag) not in taken])
    # The same address on two of a list's devices is two places, so each keeps its own name.
    is_shared = len({rivals[0]["device"] for rivals in found.values()}) > 1
    for name, (tag, *rivals) in found.items():
        try:
            if rivals:
                raise ValueError(
                    f"{rivals[0].label} could be `{name}` too; choose with --pair {name}=TAG"
                )
            own_device = re.sub(r"\W+", "_", tag["device"].lower()) if is_shared else ""
            _add(pairing, name, entry_for(tag, SIGNALS[name]), own_device or device)
        except BadInput as error:
            pairing.left_out[name] = "; ".join(error.problems)
        except ValueError as error:
            pairing.left_out[name] = f"{tag.place}: {error}"
    return pairing


def candidates(tags: TagList, pairs: Sequence[tuple[str, str]]) -> dict[str, list[Tag]]:
    """The tags that could be each signal.

    The user's `pairs` of a signal and a tag override a Signal column, which overrides the tags'
    names.
    """
    found = _given(tags, pairs)
    found = _marked(tags) | found
    taken = {id(tag) for rivals in found.values() for tag in rivals}
    by_name = {spelled: name for spelled, name in _SIGNAL_SPELLED.items() if name not in found}
    for tag in () if tags.is_review_sheet else tags.tags:
        if id(tag) not in taken and (namesake := _signal_of(tag, by_name)):
            found.setdefault(namesake, []).append(tag)
    return {name: found[name] for name in SIGNALS if name in found}


def _marked(tags: TagList) -> dict[str, list[Tag]]:
    found: dict[str, list[Tag]] = {}
    for tag in tags.tags:
        if name := _SIGNAL_SPELLED.get(_joined(tag["signal"])):
            found.setdefault(name, []).append(tag)
    return found


def misspelled_signals(tags: TagList) -> list[str]:
    """A problem for each Signal cell that names no signal.

    Outside a review sheet only near misses count, since the column may hold such things as `24 V`.
    """
    odd = {
        tag["signal"].lower(): tag
        for tag in tags.tags
        if not says_nothing(tag["signal"]) and _joined(tag["signal"]) not in _SIGNAL_SPELLED
    }
    return [
        f"{tag.place}: `{tag['signal']}` is no signal; {suggest(typed, SIGNALS)}"
        for typed, tag in list(odd.items())[: len(SIGNALS)]
        if tags.is_review_sheet or get_close_matches(typed, SIGNALS, cutoff=0.85)
    ]


def _signal_of(tag: Tag, by_name: Mapping[str, str]) -> str | None:
    """The signal that the tag's name ends in.

    The longest match wins: `Central.Barometer` is not `barometer`.
    """
    parts = re.split(r"(?<=.)[./\\:]", tag.name[-200:])  # `/Seal` is how some write "not seal".
    tails = (_joined("".join(parts[start:])) for start in range(len(parts)))
    return next((by_name[tail] for tail in tails if tail in by_name), None)


def _given(tags: TagList, pairs: Sequence[tuple[str, str]]) -> dict[str, list[Tag]]:
    found: dict[str, list[Tag]] = {}
    problems, first_given = [], dict[str, str]()
    for typed, wanted in pairs:
        name = typed.lower()
        found[name] = _called(tags, wanted)
        if name not in SIGNALS:
            problems.append(f"--pair: `{typed}` is no signal; {suggest(name, SIGNALS)}")
        elif first_given.setdefault(name, wanted).casefold() != wanted.casefold():
            problems.append(
                f"--pair: `{name}` is given twice, as `{first_given[name]}` and as `{wanted}`; "
                "remove one"
            )
        elif not (wanted and found[name]):
            problems.append(f"--pair: the list has no tag `{wanted}`; check its spelling")
    if problems:
        raise BadInput(*problems)
    return found


def _called(tags: TagList, wanted: str) -> list[Tag]:
    """The tags that `wanted` names.

    The whole name is tried first, then its last parts, then a loose match of its last part.
    """
    plain = wanted.casefold()
    return (
        [tag for tag in tags.tags if plain in (tag.name.casefold(), tag.alias.casefold())]
        or [tag for tag in tags.tags if "." in plain and tag.name.casefold().endswith(f".{plain}")]
        or [tag for tag in tags.tags if _bare(tag.name) == _joined(wanted)]
    )


def _add(pairing: Pairing, name: str, entry: Entry, device: str) -> None:
    entry = replace(entry, keys={"device": device} | entry.keys)
    checked = validate(SignalEntry, entry.keys, entry.tag.place)
    point, problems = make_point(SIGNALS[name], checked, Dialect())
    if point and not problems:
        problems = list(clashes([*pairing.points.values(), point]))
    if problems or not point:
        raise ValueError("; ".join(p.removeprefix(f"signal.{name}: ") for p in problems))
    pairing.points[name], pairing.entries[name] = point, entry
