"""The only things that discovery asks of an OPC UA server: to browse, and to read."""

import asyncio
from collections.abc import Awaitable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar

from asyncua import Client, ua

from shedctl.controller.drivers.channel import failure_text
from shedctl.controller.drivers.driver import LinkError
from shedctl.controller.drivers.opcua_session import FAILURES, deadline

T = TypeVar("T")

REPLY_WITHIN_S = 5.0
_LIMIT = "Server_ServerCapabilities_OperationLimits_MaxNodesPer"
_MOST_NODES, _MOST_REFERENCES, _FEW_REFERENCES = 50, 200, 10
"""These limits keep each reply far below the largest that a session accepts."""
_PAUSE_S = 0.002
"""The pause between requests, because the PLC may be running a test for another client."""


class Browser:
    """Browses and reads a server, one request at a time. A failed request raises LinkError."""

    def __init__(self, client: Client) -> None:
        self._session, self._most_reads, self._most_browses = client.uaclient, 1, 1
        self._known: dict[ua.NodeId, list[ua.ReferenceDescription] | None] = {}
        """The children of nodes that were browsed ahead. None where that gave only some of them."""

    async def learn_limits(self) -> None:
        limits = [standard_node(getattr(ua.ObjectIds, _LIMIT + s)) for s in ("Read", "Browse")]
        self._most_reads, self._most_browses = (
            min(stated, _MOST_NODES) if isinstance(stated, int) and stated > 0 else _MOST_NODES
            for stated in await self.read(limits, ua.AttributeIds.Value)
        )

    async def children(
        self, node: ua.NodeId, most: int, coming: Iterable[ua.NodeId] = ()
    ) -> list[ua.ReferenceDescription]:
        """List a node's children, stopping once there are more than `most`.

        Raises Refused if the server will not show them. Most nodes have few children or none, so
        the nodes `coming` next are browsed in the same request.
        """
        if node not in self._known and self._most_browses > 1:
            await self._glance_at([node, *islice(coming, self._most_browses - 1)])
        if (known := self._known.pop(node, None)) is not None:
            return known
        # A long list is read by itself, since a small PLC keeps its place in only one at a time.
        [result] = await self._browse([_children_of(node)], _MOST_REFERENCES)
        references: list[ua.ReferenceDescription] = []
        while result.StatusCode.is_good():
            references += result.References or ()
            if not result.ContinuationPoint or len(references) > most:
                await self._release([result])
                return references
            more = ua.BrowseNextParameters(False, [result.ContinuationPoint])
            [result] = await self._ask(self._session.browse_next(more), 1)
        raise Refused(result.StatusCode.name)

    async def _glance_at(self, nodes: list[ua.NodeId]) -> None:
        results = await self._browse(list(map(_children_of, nodes)), _FEW_REFERENCES)
        await self._release(results)
        for node, result in zip(nodes, results, strict=True):
            is_whole = result.StatusCode.is_good() and not result.ContinuationPoint
            self._known[node] = (result.References or []) if is_whole else None

    async def _release(self, results: list[ua.BrowseResult]) -> None:
        if places := [result.ContinuationPoint for result in results if result.ContinuationPoint]:
            await self._ask(self._session.browse_next(ua.BrowseNextParameters(True, places)))

    async def supertype(self, data_type: ua.NodeId) -> ua.NodeId | None:
        wanted = ua.BrowseDescription(
            NodeId=data_type,
            BrowseDirection=ua.BrowseDirection.Inverse,
            ReferenceTypeId=standard_node(ua.ObjectIds.HasSubtype),
            ResultMask=ua.UInt32(ua.BrowseResultMask.All),
        )
        [result] = await self._browse([wanted], _FEW_REFERENCES)
        return local_node(result.References[0].NodeId) if result.References else None

    async def _browse(self, wanted: list[ua.BrowseDescription], most: int) -> list[ua.BrowseResult]:
        request = ua.BrowseParameters(
            RequestedMaxReferencesPerNode=ua.UInt32(most), NodesToBrowse=wanted
        )
        request.View.Timestamp = ua.get_win_epoch()  # Any other time asks for a view of the past.
        return await self._ask(self._session.browse(request), len(wanted))

    async def read(self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds) -> list[Any]:
        """Read one attribute of each node. The value is None where the server does not give it."""
        return [variant.Value for variant in await self.read_variants(nodes, attribute)]

    async def read_variants(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds, part: str | None = None
    ) -> list[ua.Variant]:
        """`part` is a range of an array's elements, such as `0:9`."""
        results: list[ua.DataValue] = []
        for start in range(0, len(nodes), self._most_reads):
            some = nodes[start : start + self._most_reads]
            batch = [ua.ReadValueId(node, attribute, part) for node in some]
            request = ua.ReadParameters(
                TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=batch
            )
            results += await self._ask(self._session.read(request), len(batch))
        return [result.Value or ua.Variant() for result in results]

    async def _ask(self, exchange: Awaitable[list[T]], count: int | None = None) -> list[T]:
        try:
            async with deadline(REPLY_WITHIN_S):
                results = await _cancellable(exchange)
        except FAILURES as error:
            raise LinkError(f"a request to the server failed: {failure_text(error)}") from None
        if count not in (None, len(results or ())):
            raise LinkError(f"the server gave {len(results or ())} results, not {count}")
        await asyncio.sleep(_PAUSE_S)
        return results


async def _cancellable(exchange: Awaitable[T]) -> T:
    """Await an exchange, and turn asyncua's own cancellation into the standard one.

    If cancelled just as its reply comes, asyncua raises a subclass that no time-out recognises.
    """
    try:
        return await exchange
    except asyncio.CancelledError:
        raise asyncio.CancelledError from None


def _children_of(node: ua.NodeId) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=standard_node(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=True,
        NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
        ResultMask=ua.UInt32(ua.BrowseResultMask.All),
    )


class Refused(Exception):
    """The server will not show what is in one node."""


def standard_node(number: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(number))


def local_node(node: ua.NodeId) -> ua.NodeId | None:
    """None for a node on another server, which is never followed."""
    if getattr(node, "ServerIndex", 0) or getattr(node, "NamespaceUri", None):
        return None
    return ua.NodeId(node.Identifier, node.NamespaceIndex)
