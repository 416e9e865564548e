"""TOML settings, checked against a model, with every problem reported at once."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.text import read_text
from shedctl.plc_maps.files.units import parse_quantity, written_like

Name = Annotated[str, AfterValidator(str.lower)]
"""Text that refers to a key, such as a device's name. Like keys, it has no letter case."""

# Strings and comments are matched first, so that nothing inside them is changed.
_TOML_SLIPS = re.compile(
    r"""(?P<keep>"{3}(?:\\.|[^\\])*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*)
    |(?P<space>[\xa0\u2007\u202f\u3000\ufeff])
    |[“„](?P<quoted>[^“”"\n]*)[”“]
    |(?P<switch>\b(?i:true|false)\b)
    |(?<==)(?P<number>[ \t]*[-+]?(?![1-9]\d{0,2},\d{3}\b)\d+,\d+)(?=[ \t]*(?:\#|\n|\Z))""",
    re.VERBOSE | re.DOTALL,
)


class Settings(BaseModel):
    """A table of a user's file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        str_strip_whitespace=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _in_any_letter_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        spelled = {}
        for typed, value in table.items():
            key = _spelling(typed, fields)
            if key != typed and key in table:
                raise ValueError(f"has both `{key}` and `{typed}`; remove one")
            if isinstance(value, str) and key in fields:
                value = _spelling(value, _keywords(fields[key].annotation))
            spelled[key] = value
        return spelled


def _spelling(typed: Any, known: Collection[str]) -> Any:
    if typed in known or not isinstance(typed, str):
        return typed
    return next((word for word in known if word.lower() == typed.strip().lower()), typed)


def _keywords(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in _keywords(inner)]


@dataclass(frozen=True)
class Unit:
    """Marks a float that is written as text with a unit, and held as a number of `unit`."""

    unit: str
    low: float | None = None
    high: float | None = None
    difference: bool = False
    """True if the value is a difference, with no offset: then 1 °C is 1.8 °F."""

    def _parse(self, text: object) -> float:
        value = parse_quantity(str(text), self.unit, difference=self.difference)
        if self.low is not None and value < self.low:
            least = written_like(str(text), self.low, self.unit, difference=self.difference)
            raise ValueError(f'"{text}" is too low; the least is {least}')
        if self.high is not None and value > self.high:
            most = written_like(str(text), self.high, self.unit, difference=self.difference)
            raise ValueError(f'"{text}" is too high; the most is {most}')
        return value

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self._parse,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value: f"{value!r} {self.unit}"
            ),
        )


S = TypeVar("S", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with every key that is one word in lower case."""
    text = _TOML_SLIPS.sub(_mended, read_text(path))
    try:
        table: dict[str, Any] = _lower_keys(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        mend = "write `key = value`, text in quotes, and `#` before a title or a note"
        if re.search("(?i)escape|hex value", str(error)):
            mend = "write a path with `/`, or put it in 'single quotes'"
        raise BadInput(f"{path}: is not valid TOML: {error}; {mend}") from None
    except RecursionError:
        raise BadInput(f"{path}: is nested too deeply; check its brackets") from None
    return table


def _mended(slip: re.Match[str]) -> str:
    """Correct one slip from a word processor, a web page or another language, to valid TOML."""
    match slip.lastgroup:
        case "space":
            return " "
        case "quoted":
            return f'"{slip["quoted"]}"'
        case "switch":
            return slip[0].lower()
        case "number":
            return slip[0].replace(",", ".")
    return slip[0]


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for typed, inner in value.items():
        key = typed.strip() if " " in typed.strip() else typed.strip().lower()
        if key in table:
            raise BadInput(f"{path}: {key}: appears twice, in two letter cases; remove one")
        table[key] = _lower_keys(inner, path)
    return table


def validate(model: type[S], table: Mapping[str, Any], source: object, within: str = "") -> S:
    """Check `table`, which stands under the key `within` of the file or option `source`."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise BadInput(*(_problem(model, e, source, within) for e in error.errors())) from None


def nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """Turn {"a.b": 1} into {"a": {"b": 1}}. Of two values for one key, the later stands."""
    tree: dict[str, Any] = {}
    for key, value in dotted.items():
        *parents, leaf = key.split(".")
        table = tree
        for parent in parents:
            if not isinstance(table.get(parent), dict):
                table[parent] = {}
            table = table[parent]
        table[leaf] = value
    return tree


def flatten(tree: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `nest`."""
    dotted: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            dotted |= {f"{key}.{inner}": leaf for inner, leaf in flatten(value).items()}
        else:
            dotted[key] = value
    return dotted


def _problem(model: type[Settings], error: ErrorDetails, source: object, within: str) -> str:
    path = error["loc"]
    key = within + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path)
    match error["type"]:
        case "extra_forbidden":
            cause = f"unknown key; {suggest(str(path[-1]), _keys_at(model, path[:-1]))}"
        case "missing":
            cause = "is missing; add it"
        case "value_error":
            cause = str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            cause = "should be a table of keys, not one value"
        case "tuple_type" | "list_type":
            cause = f'should be a list, such as ["a", "b"], not {error["input"]!r}'
        case _:
            cause = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
    return ": ".join(part for part in (str(source), key.lstrip("."), cause) if part)


def _keys_at(model: type[Settings], path: tuple[int | str, ...]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    if not path:
        return list(fields)
    field = fields.get(str(path[0]))
    inner = _model_in(field.annotation) if field else None
    return _keys_at(inner or model, path[1:])


def _model_in(annotation: Any) -> type[Settings] | None:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
