"""OPC UA, through asyncua: one Read and one Write a scan, of bare values in each node's type."""

from collections.abc import Sequence

from asyncua import ua

from shedctl.controller.drivers.driver import Refusal, Sample
from shedctl.controller.drivers.narrow_heartbeat import FULL_COUNT, NarrowHeartbeat
from shedctl.controller.drivers.opcua_link import OpcUaLink
from shedctl.controller.drivers.opcua_nodes import INTEGERS, AddressSpace, Place, Reading, sample_of
from shedctl.controller.drivers.opcua_security import Rejected
from shedctl.controller.settings.credentials import Credentials
from shedctl.controller.settings.device import DeviceSettings
from shedctl.plc_maps.signals import HEARTBEAT, HEARTBEAT_ECHO, Value, Values
from shedctl.plc_maps.wire.point import Point


class _Output:
    """A node to write, with the request for its last value kept for the next scan."""

    def __init__(self, point: Point, place: Place, node_type: ua.VariantType) -> None:
        self.point, self.place, self._type = point, place, node_type
        self.whole_array: list[float] | None = None
        """The array's contents, shared by its outputs, if the server only writes it whole."""
        self.obstacle = ""
        self._last: tuple[Value, ua.WriteValue] | None = None

    def request(self, value: Value) -> ua.WriteValue:
        """Raises ValueError for a value that the node cannot hold."""
        if self.obstacle:
            raise ValueError(f"{self.point.place} was not written: {self.obstacle}")
        if not self._last or self._last[0] != value or self.whole_array:
            raw, index = self._raw(value or 0), self.place.index
            content, index_range = (raw, None) if index is None else ([raw], str(index))
            if self.whole_array and index is not None:
                self.whole_array[index] = raw
                content, index_range = list(self.whole_array), None
            data = ua.DataValue(ua.Variant(content, self._type), StatusCode=None)
            request = ua.WriteValue(self.place.node, ua.AttributeIds.Value, index_range, data)
            self._last = value, request
        return self._last[1]

    def _raw(self, value: float) -> float:
        raw = self.point.to_raw(value)
        held = range(2) if self._type == ua.VariantType.Boolean else INTEGERS.get(self._type)
        if held is None:
            return float(raw)
        if round(raw) not in held:
            raise ValueError(f"{self.point.place} cannot hold {value:g} as {self._type.name}")
        return round(raw)


class OpcUaDriver:
    def __init__(
        self, settings: DeviceSettings, points: Sequence[Point], credentials: Credentials | None
    ) -> None:
        self._link, self._points = OpcUaLink(settings, credentials), points
        self._space = AddressSpace(self._link)
        self._is_learnt = False
        self._inputs = Reading((), ())
        self._outputs: list[_Output] = []
        self._heartbeat = NarrowHeartbeat()
        self._was_refused = False

    async def read(self) -> Values:
        await self._connect()
        values = self._inputs.values(await self._link.read(self._inputs.request))
        if HEARTBEAT_ECHO in values:
            values[HEARTBEAT_ECHO] = self._heartbeat.from_wire(values[HEARTBEAT_ECHO])
        return values

    async def write(self, outputs: Values) -> None:
        await self._connect()
        refusals: dict[str, str] = {}
        points: list[Point] = []
        requests: list[ua.WriteValue] = []
        # A batch is not atomic: what goes safe goes first, and the heartbeat vouches for the rest.
        given = (output for output in self._outputs if output.point.name in outputs)
        for output in sorted(given, key=lambda o: _urgency(o.point, outputs)):
            name = output.point.name
            if name == HEARTBEAT and outputs[name] and (refusals or self._was_refused):
                continue
            value = self._heartbeat.to_wire(outputs[name]) if name == HEARTBEAT else outputs[name]
            try:
                requests.append(output.request(value))
                points.append(output.point)
            except ValueError as error:
                refusals[name] = str(error)
        has_new_types = False
        while requests:
            statuses = await self._link.write_some(requests)
            for point, status in zip(points, statuses, strict=False):
                if not status.is_good():
                    why = f"the server refused the write of {point.place}: {status.name}"
                    refusals[point.name] = why
                    has_new_types |= status.name == "BadTypeMismatch"
            del points[: len(statuses)], requests[: len(statuses)]
            if refusals and points and points[-1].name == HEARTBEAT and outputs[HEARTBEAT]:
                del points[-1], requests[-1]
        self._is_learnt = not has_new_types  # A download may have changed them.
        self._was_refused = bool(refusals)
        if refusals:
            raise Refusal(next(iter(refusals.values())), refusals.keys())

    async def read_back(self, points: Sequence[Point]) -> Values:
        await self._connect()
        reading = Reading(points, await self._space.places([p.as_read.address for p in points]))
        return reading.values(await self._link.read(reading.request))

    async def sample(self, point: Point) -> Sample:
        await self._connect()
        [place] = await self._space.places([point.as_read.address])
        [result] = await self._link.read([place.asking()])
        return sample_of(point, result, place.index)

    async def close(self) -> None:
        await self._link.close()

    async def _connect(self) -> None:
        if not self._link.is_open:
            self._is_learnt = False
            await self._link.open()
        if not self._is_learnt:
            try:
                await self._learn()
            except Rejected as rejection:
                self._link.rest_after(rejection)
                await self._link.close()
                raise
            self._is_learnt = True

    async def _learn(self) -> None:
        space = self._space = AddressSpace(self._link)
        await self._link.learn_limits()
        await space.learn_namespaces()
        inputs = [point for point in self._points if not point.signal.is_output]
        self._inputs = Reading(inputs, await space.places([point.address for point in inputs]))

        typed = [p for p in self._points if p.signal.is_output or p.name == HEARTBEAT_ECHO]
        types = dict(zip((point.name for point in typed), await space.types(typed), strict=True))
        counts = (
            INTEGERS.get(types[name]) for name in (HEARTBEAT, HEARTBEAT_ECHO) if name in types
        )
        self._heartbeat.top = min([FULL_COUNT, *(held[-1] for held in counts if held)])

        outputs = [point for point in self._points if point.signal.is_output]
        places = await space.places([point.address for point in outputs])
        self._outputs = [
            _Output(point, place, types[point.name])
            for point, place in zip(outputs, places, strict=True)
        ]
        for node, content in (await space.indivisible_arrays(places)).items():
            in_it = [output for output in self._outputs if output.place.node == node]
            is_all_ours = {output.place.index for output in in_it} == set(range(len(content)))
            for output in in_it:
                output.whole_array = content
                output.obstacle = "" if is_all_ours else _SHARED_ARRAY


_SHARED_ARRAY = (
    "the server takes that array only as a whole, and not every element is an output of the map; "
    "give the outputs an array or nodes of their own"
)


def _urgency(point: Point, outputs: Values) -> tuple[bool, bool]:
    return point.name == HEARTBEAT, not point.is_safe_at(outputs[point.name])
