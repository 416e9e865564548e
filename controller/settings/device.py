"""A `[device.NAME]` table of the station file."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import field_validator, model_validator

from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket, parse_url

_CERTIFICATE_KEYS = ("certificate", "private_key", "server_certificate")
_PASSWORD_KEYS = ("user", "password_env", "password_file")
_USER_CERTIFICATE_KEYS = ("user_certificate", "user_private_key")

CONNECT_TIMEOUT_S = 20.0
"""A small PLC may compute for ten seconds before it opens a secure session."""

Policy: TypeAlias = Literal["Basic256Sha256", "Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep"]


class DeviceSettings(Settings):
    """All of it goes into the record, so it says where secrets are and never holds one."""

    url: str
    timeout: Annotated[float, Unit("s", 0.01, 10)] = 0.5
    """How long to wait for one reply."""
    stale_after: Annotated[float, Unit("s", 0.1, 10)] = 1.0
    """Values older than this are unknown."""
    pause: Annotated[float, Unit("s", 0, 1)] | None = None
    """The silence that the device needs before each request. Not for OPC UA."""

    connect_timeout: Annotated[float, Unit("s", 0.1, 120)] | None = None
    """How long to wait for an OPC UA session to open."""
    security: Literal[Policy, "none"] | None = None
    """For OPC UA. If absent, the first of these policies that the server offers with encryption."""
    certificate: str | None = None
    private_key: str | None = None
    server_certificate: str | None = None
    user: str | None = None
    password_env: str | None = None
    password_file: str | None = None
    user_certificate: str | None = None
    user_private_key: str | None = None

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        wire = parse_url(url).wire
        if isinstance(wire, Socket) and wire.port == 0:
            raise ValueError("has port 0; give the port that the device listens on")
        return url

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        given = self._given(*_CERTIFICATE_KEYS, *_PASSWORD_KEYS, *_USER_CERTIFICATE_KEYS)
        if self.protocol != "opcua":
            if stray := given + self._given("security", "connect_timeout"):
                raise ValueError(f"`{stray[0]}` is for OPC UA only; remove it")
        elif self.pause:
            raise ValueError("`pause` is for Modbus and AK; remove it")
        elif not self.is_secure:
            if given:
                raise ValueError(
                    f'`{given[0]}` needs encryption; remove it, or remove security = "none"'
                )
        elif missing := [key for key in _CERTIFICATE_KEYS if key not in given]:
            raise ValueError(
                f"OPC UA is encrypted, and needs `{'`, `'.join(missing)}`; see `shedctl "
                'certificate`, or ask for no security with security = "none"'
            )
        elif bool(self.user) != bool(self.password_env) + bool(self.password_file):
            raise ValueError("give `user` together with one of `password_env` and `password_file`")
        elif len(self._given(*_USER_CERTIFICATE_KEYS)) == 1:
            raise ValueError("give `user_certificate` together with `user_private_key`")
        elif self.user and self.user_certificate:
            raise ValueError("a session has one user; remove `user` or `user_certificate`")
        return self

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key)]

    @property
    def first_answer_s(self) -> float:
        """How long opening a session may take, for a device that is expected to be slow at it."""
        return self.connect_timeout or (CONNECT_TIMEOUT_S if self.is_secure else 0.0)

    @property
    def endpoint(self) -> Endpoint:
        return parse_url(self.url)

    @property
    def protocol(self) -> str:
        return self.endpoint.protocol

    @property
    def is_secure(self) -> bool:
        return self.protocol == "opcua" and self.security != "none"
