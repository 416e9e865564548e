"""A `[device.NAME]` table of the station file."""

from typing import Annotated
from urllib.parse import SplitResult, parse_qsl, urlsplit

from pydantic import field_validator

from plc_maps.problems import suggest
from plc_maps.schema import Settings, Unit

PROTOCOLS = {"modbus-tcp": "modbus", "opc.tcp": "opcua"}


class DeviceSettings(Settings):
    url: str
    timeout: Annotated[float, Unit("s", 0.01, 10)] = 0.5
    """For one reply."""
    stale_after: Annotated[float, Unit("s", 0.1, 10)] = 1.0
    """Values older than this are unknown."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in PROTOCOLS:
            raise ValueError(f"unknown scheme `{parts.scheme}`; {suggest(parts.scheme, PROTOCOLS)}")
        if parts.username or parts.password:
            raise ValueError("holds a user or password, which would reach the record; remove it")
        if not parts.hostname or parts.port == 0:
            raise ValueError(f'has no host; write it like "{parts.scheme}://192.0.2.10:502"')
        unit = dict(parse_qsl(parts.query)).get("unit", "1")
        if not unit.isdecimal() or int(unit) > 255:
            raise ValueError(f"unit `{unit}` is not a Modbus unit id; use 0 to 255")
        return url

    @property
    def parts(self) -> SplitResult:
        return urlsplit(self.url)

    @property
    def protocol(self) -> str:
        return PROTOCOLS[self.parts.scheme]
