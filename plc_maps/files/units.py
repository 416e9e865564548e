"""Quantities as people write them. Conversion happens when a file is loaded, never in the scan."""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Any

from shedctl.plc_maps.files.problems import suggest

if TYPE_CHECKING:
    import pint

# Pint's own table reads "F" as farad, has several inches of water and takes long to load.
# Each line is: name = definition = other spellings.
_DEFINITIONS = """
m = [length] = meter = metre
s = [time] = sec = second = seconds
g = [mass] = gram = grams
K = [temperature]; offset: 0 = kelvin
ppmC = [carbon] = ppmC1
percent = [share] = pct = percentLEL
percentvol = percent = pctvol = volpercent = volpct
ppmv = percent / 10000
mm = m / 1000
cm = m / 100
km = 1000 * m
inch = 25.4 * mm = in = inches
ft = 12 * inch = feet
mile = 5280 * ft = mi = miles
ms = s / 1000
minute = 60 * s = min = minutes
h = 60 * minute = hr = hour = hours
day = 24 * h = d = days
kg = 1000 * g
mg = g / 1000
ug = mg / 1000
lb = 453.59237 * g
grain = lb / 7000 = grains = gr
m3 = m ** 3
ft3 = ft ** 3 = cuft
L = m3 / 1000 = liter = litre = liters = litres
mL = L / 1000 = cm3 = cc
gal = 231 * inch ** 3 = gallon = gallons = USgal = gal(US)
cfm = ft3 / minute = scfm
gpm = gal / minute
lpm = L / minute = slpm
Pa = kg / m / s ** 2
hPa = 100 * Pa = mbar
kPa = 1000 * Pa
bar = 100 * kPa
psi = 6894.757293168 * Pa = psia = psig
inH2O = 249.089 * Pa = inWC
mmH2O = inH2O / 25.4
inHg = 3386.389 * Pa
mmHg = inHg / 25.4
degC = K; offset: 273.15 = C = celsius
degF = 5 / 9 * K; offset: 459.67 * 5 / 9 = F = fahrenheit
degR = 5 / 9 * K; offset: 0 = R
ppmC3 = 3 * ppmC = ppmpropane = ppmC3H8
""".strip().splitlines()

_NAMES = {
    spelling.lower(): parts[0]
    for parts in (line.split(" = ") for line in _DEFINITIONS)
    for spelling in (parts[0], *parts[2:])
}
_TYPOGRAPHY = str.maketrans({"°": "deg", "μ": "u", "%": "percent"} | dict.fromkeys(" ^_."))
_INCH_MARK = re.compile(r"""^\s*(?:["“”″]|'')(?= ?(?:hg|h[2₂]o|w\.?c))""", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    # Pint never sees the other spellings, and since 0.26 it would refuse some of them.
    registry.load_definitions([" = ".join(line.split(" = ")[:2]) for line in _DEFINITIONS])
    return registry


def _words(unit: str) -> list[str]:
    spelled = _INCH_MARK.sub("in", unit.replace("º", "°"))
    return unicodedata.normalize("NFKC", spelled).translate(_TYPOGRAPHY).lower().split("/")


def is_unit(text: str) -> bool:
    """Whether the text is a unit. Bare `ppm` counts, so that a conversion can say what it lacks."""
    return all(word in _NAMES or word == "ppm" for word in _words(text))


def _expression(unit: str) -> str:
    names = []
    for word in _words(unit):
        if word == "ppm":
            raise ValueError("`ppm` does not say of what; write `ppmC` or `ppm propane`")
        if word not in _NAMES:
            raise ValueError(f"`{unit}` is not a known unit; {suggest(word, _NAMES)}")
        names.append(_NAMES[word])
    return "/".join(names)


@cache
def conversion(unit: str, to: str) -> tuple[float, float]:
    """The gain and offset that turn a number in `unit` into one in `to`."""
    if unit == to:  # A lab's own signal may have a unit that is not in our table.
        return 1.0, 0.0
    if to == "% vol" and _words(unit) == ["ppm"]:
        unit = "ppmv"  # Of a gas such as CO, it can mean nothing else.
    source, target = _expression(unit), _expression(to)
    if source == target:
        return 1.0, 0.0
    import pint

    registry = _registry()
    try:
        zero, many = (registry.Quantity(x, source).m_as(target) for x in (0.0, 1e6))
    except pint.PintError:
        raise ValueError(f"`{unit}` is the wrong kind of unit; use one like `{to}`") from None
    return (many - zero) / 1e6, zero


def convert(value: float, unit: str, to: str) -> float:
    gain, offset = conversion(unit, to)
    if (gain, offset) == (1.0, 0.0):
        return value
    # Twelve figures, so that 20 °C is 68 °F and does not fall a hair outside a limit.
    return float(f"{value * gain + offset:.12g}")


def key_ending(unit: str) -> str:
    """A unit as it ends a JSON key or a heading: "gal/min" is `gal_per_min`."""
    return unit.replace("/", "_per_").replace("%", "pct").replace("°", "").replace(" ", "_").lower()


_KEY_UNITS = {"m3_s": "m3/s"} | {
    key_ending(unit): unit
    for kind in (
        "s h g L gal ft3 m3 m in",
        "°F °C K inHg inH2O kPa",
        "% ppmC cfm L/min gal/min g/min g/h g/gal g/mile",
    )
    for unit in kind.split()
}


def unit_of_key(key: str) -> str | None:
    """The unit at the end of a key, as people write it: `flow_gal_per_min` gives "gal/min"."""
    endings = (ending for ending in _KEY_UNITS if f"_{key}".endswith(f"_{ending}"))
    return _KEY_UNITS.get(max(endings, key=len, default=""))


def _number_and_unit(text: str, to: str) -> tuple[str, str]:
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match:
        raise ValueError(f'"{text}" is not a number with a unit; write it like "1 {to}"')
    number, unit = match.groups()
    if not unit:
        raise ValueError(f'"{text}" has no unit; write it like "{number} {to}"')
    return number, unit


def parse_quantity(text: str, to: str, *, difference: bool = False) -> float:
    """The number of `to` in a text such as "14.5 inH2O"."""
    number, unit = _number_and_unit(text, to)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise ValueError(f'the comma in "{text}" may mark thousands or decimals; leave it out')
    if number.count(",") + number.count(".") > 1:
        raise ValueError(f'"{number}" is not a number; use one decimal point and no separators')
    value = convert(float(number.replace(",", ".")), unit, to)
    if difference:
        value = round(value - conversion(unit, to)[1], 9)
    if not math.isfinite(value):
        raise ValueError(f'"{text}" is too large; check the exponent')
    return value


def written_like(text: str, value: float, unit: str, *, difference: bool = False) -> str:
    """For a message: `value`, converted from `unit` to the unit that the user typed in `text`."""
    typed = _number_and_unit(text, unit)[1]
    gain, offset = conversion(typed, unit)
    return f"{(value if difference else value - offset) / gain:g} {typed}"
