"""Where messages go. The scan process only reads the URLs, and the web process sends."""

import os
from dataclasses import dataclass, field

from shedctl.controller.settings.station import MessageSettings, Station
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import read_text


@dataclass(frozen=True)
class Receivers:
    settings: MessageSettings
    urls: tuple[str, ...] = field(repr=False)


def load_receivers(station: Station) -> Receivers | None:
    """Read the receivers' URLs. A URL holds a secret, so no error message repeats it."""
    if not (settings := station.settings.messages):
        return None
    if settings.urls_file:
        source = f"messages.urls_file: {station.folder / settings.urls_file}"
        text = read_text(station.folder / settings.urls_file)
    else:
        source = f"messages.urls_env: {settings.urls_env}"
        text = os.environ.get(settings.urls_env or "", "")
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    if not (urls := tuple(url for line in lines for url in line.split())):
        raise BadInput(f"{source}: holds no URL; put one there, or remove [messages]")
    try:
        import apprise
    except ImportError:
        raise BadInput("messages: need Apprise; run `pip install 'shedctl[messages]'`") from None
    if unknown := [n for n, url in enumerate(urls, 1) if not apprise.Apprise.instantiate(url)]:
        raise BadInput(
            *(f"{source}: URL {n} is not one that Apprise knows; check it" for n in unknown)
        )
    return Receivers(settings, urls)
