"""A live OPC UA server's variables as tags, found within bounds and without a write."""

import re
from collections import deque
from dataclasses import dataclass, field
from typing import Annotated, Any

from asyncua import ua

from shedctl.controller.commissioning.discovery.browsing import (
    Browser,
    Refused,
    local_node,
    standard_node,
)
from shedctl.controller.commissioning.discovery.variables import Found, Variables
from shedctl.controller.drivers.driver import LinkError
from shedctl.controller.drivers.opcua_session import close_session, deadline, open_session
from shedctl.controller.settings.credentials import Credentials
from shedctl.controller.settings.device import CONNECT_TIMEOUT_S, DeviceSettings
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.taglists.sources.opcua_variables import STANDARD_PROPERTIES, UNITS_PROPERTY
from shedctl.plc_maps.taglists.tags import Tag

MAX_DEPTH = 20
_LONGEST_NAME = 200
_BATCH = 100
"""Variables are described as they are found, so that a search which is cut short has a result."""
_MOST_GAPS = 10
_OF_THE_SERVER = (ua.ObjectIds.Server, ua.ObjectIds.Aliases)
_NARROWER = "or look in one folder with --under"


class Bounds(Settings):
    max_nodes: int
    max_time: Annotated[float, Unit("s", 0.1, 3600)]


@dataclass
class Discovery:
    tags: list[Tag] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    """The reasons why the server may have more variables than were found."""


async def discover_tags(
    settings: DeviceSettings, credentials: Credentials | None, bounds: Bounds, under: str | None
) -> Discovery:
    """Raises LinkError if the link fails before any tag is known."""
    connect_s = settings.connect_timeout or CONNECT_TIMEOUT_S
    client = await open_session(settings.endpoint.url, credentials, connect_s)
    search = _Search(Browser(client), settings.endpoint.url, bounds.max_nodes, under or "")
    try:
        async with deadline(bounds.max_time):
            await search.run()
    except TimeoutError:
        search.gaps.append(f"it stopped after {bounds.max_time:g} s; raise --max-time, {_NARROWER}")
    except LinkError as error:
        if not search.tags:
            raise
        search.gaps.append(str(error))
    finally:
        await close_session(client)
    return Discovery(sorted(search.tags, key=_in_reading_order), search.gaps)


class _Search:
    """A breadth-first search, so a limit drops the deepest nodes and each name is the shortest."""

    def __init__(self, browser: Browser, source: str, max_nodes: int, under: str) -> None:
        self._browser, self._variables = browser, Variables(browser, source)
        self._max_nodes, self._under = max_nodes, under
        objects = standard_node(ua.ObjectIds.ObjectsFolder)
        self._waiting = deque([Found(objects, "", 0, is_variable=False)])
        self._seen: set[Any] = {objects, *map(standard_node, _OF_THE_SERVER)}
        self._count, self._is_under_found = 0, not under
        self._passed_over: dict[str, None] = {}
        self.tags: list[Tag] = []
        self.gaps: list[str] = []

    async def run(self) -> None:
        await self._browser.learn_limits()
        await self._variables.learn_namespaces()
        batch: list[Found] = []
        while self._waiting:
            found = self._waiting.popleft()
            await self._open(found)
            if found.is_variable and _is_within(found.name, self._under):
                batch.append(found)
            if len(batch) == _BATCH or not self._waiting:
                await self._describe(batch)
                batch = []
        if self._count > self._max_nodes:
            self.gaps.append(
                f"it stopped at {self._max_nodes:,} nodes; raise --max-nodes, {_NARROWER}"
            )
        elif not (self._is_under_found or self.gaps):
            nearest = sorted(self._passed_over, key=lambda name: -name.count("."))[:20]
            raise BadInput(f"--under: the server has no {self._under}; it has {', '.join(nearest)}")

    async def _describe(self, batch: list[Found]) -> None:
        self.tags += await self._variables.tags(batch)
        if len(self.tags) > self._max_nodes:  # An array gives a tag for each of its elements.
            del self.tags[self._max_nodes :]
            self._count = self._max_nodes + 1
            self._waiting.clear()

    async def _open(self, parent: Found) -> None:
        """Queue a node's children. Past the node limit, only browse variables, for their units."""
        if self._count > self._max_nodes and not parent.is_variable:
            return
        coming = (found.node for found in self._waiting)
        try:
            references = await self._browser.children(parent.node, self._max_nodes, coming)
        except Refused as refusal:
            self._gap(f"the server will not show what is in {parent.name or 'Objects'} ({refusal})")
            return
        for reference in references:
            self._add(parent, reference)
        if len(references) > self._max_nodes:
            self._count = self._max_nodes + 1

    def _add(self, parent: Found, reference: ua.ReferenceDescription) -> None:
        node, own_name = local_node(reference.NodeId), reference.BrowseName.Name or ""
        if own_name == UNITS_PROPERTY:
            parent.units = node
        if node is None or node in self._seen or own_name in STANDARD_PROPERTIES:
            return
        parent.has_children = True
        name = f"{parent.name}.{own_name[:_LONGEST_NAME]}".removeprefix(".")
        if not (_is_within(name, self._under) or _is_within(self._under, name)):
            self._passed_over[name] = None
        elif parent.depth == MAX_DEPTH:
            self._gap(f"{parent.name} has nodes below the limit of {MAX_DEPTH} levels")
        else:
            self._is_under_found |= _is_within(name, self._under)
            self._count += 1
            if self._count <= self._max_nodes:
                self._seen.add(node)
                is_variable = reference.NodeClass == ua.NodeClass.Variable
                self._waiting.append(Found(node, name, parent.depth + 1, is_variable))

    def _gap(self, gap: str) -> None:
        if gap not in self.gaps and len(self.gaps) < _MOST_GAPS:
            self.gaps.append(gap)


def _is_within(name: str, folder: str) -> bool:
    return not folder or f"{name}.".casefold().startswith(f"{folder}.".casefold())


def _in_reading_order(tag: Tag) -> str:
    """A sort key that ignores letter case and puts [2] before [10]."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(6), tag.name.casefold())
