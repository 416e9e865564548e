"""A device's URL: the protocol, and the socket or serial port that carries it."""

import ipaddress
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlsplit

from shedctl.plc_maps.files.problems import suggest

_RTU_OVER_TCP = "modbus-rtu-tcp"
_LINE = ("baud", "bits", "parity", "stop")
# The protocol, the usual port (None on a serial line), and the keys that may follow the `?`.
SCHEMES: dict[str, tuple[str, int | None, tuple[str, ...]]] = {
    "modbus-tcp": ("modbus", 502, ("unit",)),
    "modbus-rtu": ("modbus", None, ("unit", *_LINE)),
    _RTU_OVER_TCP: ("modbus", 502, ("unit",)),
    "opc.tcp": ("opcua", 4840, ()),
    "ak-tcp": ("ak", 7700, ()),
    "ak-serial": ("ak", None, _LINE),
}
_VALUES = {
    "unit": (r"25[0-5]|2[0-4][0-9]|1?[0-9]{1,2}", "0 to 255"),
    "baud": (r"[1-9][0-9]{2,6}", "a rate such as 9600"),
    "bits": (r"[78]", "7 or 8"),
    "parity": (r"none|even|odd|n|e|o", "none, even or odd"),
    "stop": (r"[12]", "1 or 2"),
}


@dataclass(frozen=True)
class SerialLine:
    path: str
    baud: int = 9600
    bits: int = 8
    parity: str = "N"
    stop: int = 1

    @property
    def character_s(self) -> float:
        return (1 + self.bits + (self.parity != "N") + self.stop) / self.baud

    def __str__(self) -> str:
        return f"{self.path} ({self.baud} {self.bits}{self.parity}{self.stop})"


@dataclass(frozen=True)
class Socket:
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Endpoint:
    protocol: str
    wire: Socket | SerialLine
    unit: int = 1
    path: str = ""
    """What follows the port in an OPC UA URL."""
    rtu_over_tcp: bool = False
    """The socket leads to a serial server, which passes RTU frames on as they are."""

    @property
    def url(self) -> str:
        wire = self.wire
        scheme, keys = next(
            (scheme, keys)
            for scheme, (protocol, port, keys) in SCHEMES.items()
            if protocol == self.protocol
            and (port is None) == isinstance(wire, SerialLine)
            and (scheme == _RTU_OVER_TCP) == self.rtu_over_tcp
        )
        query = "&".join(f"{key}={getattr(self if key == 'unit' else wire, key)}" for key in keys)
        place = wire.path if isinstance(wire, SerialLine) else f"//{wire}{self.path}"
        return f"{scheme}:{place}" + (f"?{query}" if query else "")


def parse_url(url: str) -> Endpoint:
    """Parse a device's URL. A ValueError never repeats the URL, since it might hold a password."""
    if "@" in url:
        raise ValueError("holds a user or password, which would reach the record; remove it")
    parts = urlsplit(url)
    if parts.scheme not in SCHEMES:
        raise ValueError(f"unknown scheme `{parts.scheme}`; {suggest(parts.scheme, SCHEMES)}")
    protocol, usual_port, keys = SCHEMES[parts.scheme]
    query = _query(parts.query, keys)
    unit = int(query.pop("unit", 1))
    if unit == 0 and parts.scheme != "modbus-tcp":
        raise ValueError("unit 0 is a broadcast to every device on the line; use the unit's id")
    if usual_port is None:
        if not (path := unquote(parts.netloc + parts.path)) or "://" in path:
            raise ValueError(f'names no serial port; write it like "{parts.scheme}:/dev/ttyUSB0"')
        parity = query.pop("parity", "n")[0].upper()
        numbers = {key: int(value) for key, value in query.items()}
        return Endpoint(protocol, SerialLine(path, parity=parity, **numbers), unit)
    try:
        port = usual_port if parts.port is None else parts.port
    except ValueError:
        raise ValueError("has a port that is not a number from 1 to 65535; correct it") from None
    if not parts.hostname or (parts.path.strip("/") and protocol != "opcua"):
        raise ValueError(
            f'is not a host and port; write it like "{parts.scheme}://192.0.2.10:{usual_port}"'
        )
    path = parts.path if protocol == "opcua" else ""
    return Endpoint(
        protocol, Socket(parts.hostname, port), unit, path, parts.scheme == _RTU_OVER_TCP
    )


def _query(text: str, keys: tuple[str, ...]) -> dict[str, str]:
    query = dict(parse_qsl(text.lower(), keep_blank_values=True))
    for key, value in query.items():
        if key not in keys:
            raise ValueError(f"`{key}` is not known after the `?`; {suggest(key, keys)}")
        pattern, wanted = _VALUES[key]
        if not re.fullmatch(pattern, value):
            raise ValueError(f"`{key}={value}` will not do; use {wanted}")
    return query


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
