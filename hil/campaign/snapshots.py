"""The whole state of a run at one moment, to restore later or to recognise when it recurs.

There is no list of what makes up the state. Every object that can be reached from the run is
visited, so a new attribute cannot be forgotten, and an object of an unknown kind is an error.
"""

import marshal
import struct
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from hashlib import sha256
from operator import attrgetter, itemgetter
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shedctl.plc_maps.files.toml_settings import Settings

_PLAIN = frozenset({type(None), bool, int, float, str, bytes})
_EXACT_FORMAT = 2
"""The marshal version that keeps every bit of a float and ignores which strings are shared."""


_Contents: TypeAlias = tuple[Any, ...] | dict[Any, Any]


class _Kind(NamedTuple):
    contents: Callable[[Any], _Contents]
    put_back: Callable[[Any, Any], object] | None = None
    """Restores the contents. None for an object that cannot change, though what it holds may."""


class Snapshot(NamedTuple):
    digest: bytes
    """A hash of the state. If two from one camera are equal, the runs go on alike from there."""
    saved: list[tuple[Callable[[Any, Any], object], object, _Contents]]

    def restore(self) -> None:
        """Put the saved state back into the same objects, so that references to them stay valid."""
        for put_back, thing, contents in self.saved:
            put_back(thing, contents)


class Camera:
    def __init__(self, subject: object, left_out: Iterable[object] = ()) -> None:
        """`left_out` are objects that never change, or that do not affect the rest of the run."""
        self._subject = subject
        self._kinds: dict[type, _Kind | None] = {}
        self._constants = list(left_out)
        """Kept here so that they stay alive, since they are identified by `id()`."""
        self._constant_names: dict[object, object] = {id(x): (id(x),) for x in self._constants}
        self._names: dict[object, object] = {}
        self._found: list[tuple[object, _Kind]] = []

    def take(self) -> Snapshot:
        self._names, self._found = {}, []
        self._name(self._subject)
        described: list[object] = []
        saved = []
        for thing, kind in self._found:  # It grows as we go.
            contents = kind.contents(thing)
            if kind.put_back:
                saved.append((kind.put_back, thing, contents))
            described.append(id(type(thing)))
            described.append(self._describe(list(contents)))
            if isinstance(contents, dict):
                described.append(self._describe(list(contents.values())))
        return Snapshot(sha256(marshal.dumps(described, _EXACT_FORMAT)).digest(), saved)

    def _describe(self, items: list[object]) -> list[object]:
        """Replace each item that is not a plain value with its name, in place."""
        for index, item in enumerate(items):
            kind = type(item)
            if not (kind is float or kind is str or kind in _PLAIN):
                key: object = id(item)
                name = self._constant_names.get(key) or self._names.get(key)
                items[index] = name or self._name(item)
        return items

    def _name(self, thing: object) -> object:
        """Name an object that is met for the first time. Objects are numbered in that order."""
        if kind := self._kind_of(thing):
            self._found.append((thing, kind))
            return self._names.setdefault(id(thing), [len(self._found)])
        self._constants.append(thing)
        return self._constant_names.setdefault(id(thing), (id(thing),))

    def _kind_of(self, thing: object) -> _Kind | None:
        """How to save and restore this object, or None if it is a constant."""
        if isinstance(thing, FunctionType) and not (thing.__closure__ or thing.__defaults__):
            return None
        if type(thing) not in self._kinds:
            self._kinds[type(thing)] = _kind_of_class(type(thing))
        return self._kinds[type(thing)]


def _refill(collection: Any, contents: tuple[Any, ...]) -> None:
    collection.clear()
    (collection.update if isinstance(collection, set) else collection.extend)(contents)


def _refill_table(table: dict[Any, Any], contents: dict[Any, Any]) -> None:
    table.clear()
    dict.update(table, contents)  # A Counter's own would add.


def _restore_instance(thing: object, attributes: dict[str, Any]) -> None:
    for name in vars(thing).keys() - attributes if len(vars(thing)) > len(attributes) else ():
        delattr(thing, name)
    vars(thing).update(attributes)


def _parts(*names: str) -> _Kind:
    if len(names) > 1:
        return _Kind(attrgetter(*names))
    return _Kind(lambda thing: tuple([getattr(thing, name) for name in names]))


def _attributes(*names: str) -> _Kind:
    def put_back(thing: object, values: tuple[Any, ...]) -> None:
        for name, value in zip(names, values, strict=True):
            setattr(thing, name, value)

    return _Kind(_parts(*names).contents, put_back)


_KINDS: dict[type | tuple[type, ...], _Kind] = {
    dict: _Kind(dict, _refill_table),
    (list, deque, set): _Kind(tuple, _refill),
    (tuple, frozenset): _Kind(tuple),
    FunctionType: _parts("__code__", "__closure__", "__defaults__"),
    CellType: _attributes("cell_contents"),
    MethodType: _parts("__func__", "__self__"),
    BuiltinMethodType: _parts("__name__", "__self__"),
    partial: _parts("func", "args", "keywords"),
    np.generic: _Kind(lambda number: (number.item(),)),
    np.ndarray: _Kind(
        lambda array: (array.tobytes(), array.dtype.str, *array.shape),
        lambda array, was: np.copyto(array, np.frombuffer(was[0], was[1]).reshape(was[2:])),
    ),
    np.random.Generator: _parts("bit_generator"),
    np.random.BitGenerator: _attributes("state"),
}
_CONSTANTS = (Settings, type, ModuleType, CodeType, struct.Struct, itemgetter)


def _kind_of_class(cls: Any) -> _Kind | None:
    is_frozen = hasattr(cls, "__dataclass_params__") and cls.__dataclass_params__.frozen
    if is_frozen or issubclass(cls, _CONSTANTS):
        return None
    for classes, kind in _KINDS.items():
        if issubclass(cls, classes):
            return kind
    slots = [name for base in cls.__mro__ for name in vars(base).get("__slots__", ())]
    names = [name for name in getattr(cls, "__mypyc_attrs__", slots) if name != "__dict__"]
    if not cls.__module__.startswith("shedctl."):
        raise TypeError(f"a snapshot cannot hold a {cls.__module__}.{cls.__qualname__}")
    if not cls.__dictoffset__:
        return _attributes(*names)
    if names:
        return _attributes(*names, "__dict__")
    return _Kind(lambda thing: vars(thing).copy(), _restore_instance)
