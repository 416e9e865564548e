"""A gas analyser on the AK protocol, over TCP or a serial line."""

from collections.abc import Sequence

from shedctl.controller.drivers.channel import Channel, NoReply, Request, Silence
from shedctl.controller.drivers.driver import LinkError, Refusal, Sample
from shedctl.controller.drivers.fence import Fence
from shedctl.controller.settings.device import DeviceSettings
from shedctl.plc_maps.maps.map_file import Dialect
from shedctl.plc_maps.signals import FID_READY, Values
from shedctl.plc_maps.wire.address import AkAddress
from shedctl.plc_maps.wire.ak import REFUSALS, UNKNOWN_CODE, Frame, reading, take_frame
from shedctl.plc_maps.wire.point import Point

_STATE, _IDENTITY = "ASTZ", "AKEN"


class _Busy(Refusal):
    pass


class AkDriver:
    def __init__(
        self, settings: DeviceSettings, points: Sequence[Point], dialect: Dialect, channel: Channel
    ) -> None:
        self._channel, self._dialect, self._timeout_s = channel, dialect, settings.timeout
        self._inputs = [point for point in points if not point.signal.is_output]
        self._gases = {p.name: _address(p) for p in points if p.signal.is_output}
        self._k = _address((self._inputs or points)[0]).channel
        self._sample_gas = AkAddress(dialect.sample_command, self._k)
        self._pause_s = settings.pause or 0.0
        self._fence = Fence[str]()
        self._status = 0
        self._state: Sequence[str] = ()
        self._gas: AkAddress | None = None
        """The gas last asked for. None until the analyser has been taken over."""

    async def read(self) -> Values:
        self._state = await self._ask(_STATE, self._k)
        return {point.name: (await self._input(point)).value for point in self._inputs}

    async def write(self, outputs: Values) -> None:
        """Select the gas that the outputs ask for. A command is sent only when it is needed."""
        wanted = next((gas for name, gas in self._gases.items() if outputs[name]), self._sample_gas)
        if self._gas is None:
            await self._take_over()
        elif wanted == self._gas and self._is_sampling == (wanted == self._sample_gas):
            return
        try:
            await self._ask(wanted.code, wanted.channel)
        except _Busy:
            if wanted != self._gas:  # Otherwise it is still carrying out the same command.
                raise
        self._gas = wanted

    async def sample(self, point: Point) -> Sample:
        self._state = await self._ask(_STATE, self._k)
        if point.signal.is_output:
            return Sample(_address(point).code in self._state)
        sample = await self._input(point)
        if point.name != FID_READY or not sample.value:
            return sample
        try:
            in_range = "range " + (await self._ask("AEMB", self._k) or ["unknown"])[-1]
        except Refusal:
            in_range = "range unknown"
        return Sample(True, remark=f"{' '.join(self._state)}, {in_range}")

    async def close(self) -> None:
        self._channel.close()

    @property
    def _is_sampling(self) -> bool:
        return self._sample_gas.code in self._state

    async def _take_over(self) -> None:
        await self._ask("SREM", self._k)
        if self._dialect.range == "auto":
            await self._ask("SARE", self._k)
        elif self._dialect.range:
            await self._ask("SEMB", self._k, f"M{self._dialect.range}")

    async def _input(self, point: Point) -> Sample:
        address = _address(point)
        if point.name == FID_READY:
            return await self._readiness(address)
        words = await self._ask(address.code, address.channel)
        if len(words) < address.field:
            return Sample(None, remark=f"the reply has only {len(words)} values")
        if (raw := reading(words[address.field - 1])) is None:
            return Sample(None, remark=f"the analyser gives {words[address.field - 1]}, not valid")
        return Sample.of(point, raw)

    async def _readiness(self, address: AkAddress) -> Sample:
        """Whether the analyser has no errors, and is on sample gas unless told otherwise.

        In standby, or left on zero gas from its own panel, an analyser would read as clean air.
        """
        if self._status:
            words = await self._ask(address.code, address.channel)
            listed = [word for word in words if word.strip("0")]
            ignored = [w for w in listed if w.isdecimal() and int(w) in self._dialect.ignore_errors]
            if errors := [self._error_text(word) for word in listed if word not in ignored]:
                return Sample(False, remark=", ".join(errors))
            if self._status and not listed:
                return Sample(False, remark=f"status {self._status}, with no error listed")
        if not self._is_sampling and self._gas in (None, self._sample_gas):
            return Sample(False, remark=f"it is not on sample gas, but in {' '.join(self._state)}")
        return Sample(True)

    def _error_text(self, word: str) -> str:
        meaning = self._dialect.errors.get(int(word)) if word.isdecimal() else None
        return f"error {word} ({meaning})" if meaning else f"error {word}"

    async def _ask(self, code: str, k: int, *data: str) -> Sequence[str]:
        request = Frame(code, (f"K{k}", *data))
        try:
            while code.startswith("A") and code in self._fence.owed:
                await self._send(self._query_other_than(code))
            reply = await self._send(request)
        except LinkError as error:
            self._gas = None  # It may have restarted, and be in manual mode again.
            if not isinstance(error, NoReply):
                raise
            mend = "; check the link, and that the analyser is set to AK" * isinstance(
                error, Silence
            )
            raise NoReply(f"{code} K{k} at {self._channel.wire} failed: {error}{mend}") from None
        if reply.code == UNKNOWN_CODE:
            raise Refusal(f"the analyser does not know {code}; put its own command in the map")
        status, *words = reply.words or ("",)
        if len(status) != 1 or not status.isdecimal():
            raise LinkError(f"the reply to {code} has `{status}` where its status digit should be")
        self._status = int(status)
        for word in words:
            if word in REFUSALS:
                failure = _Busy if word == "BS" else Refusal
                raise failure(f"the analyser refused {code} K{k}: {REFUSALS[word]}")
        return words

    def _query_other_than(self, code: str) -> Frame:
        """A query with a different code, and if possible one that the map shows to be supported."""
        if code != _STATE or not self._inputs:
            return Frame(_IDENTITY if code == _STATE else _STATE, (f"K{self._k}",))
        address = _address(self._inputs[0])
        other = _IDENTITY if address.code == _STATE else address.code
        return Frame(other, (f"K{address.channel}",))

    async def _send(self, request: Frame) -> Frame:
        def take(buffer: bytearray) -> Frame | None:
            while frame := take_frame(buffer):
                if frame.code in (request.code, UNKNOWN_CODE):
                    return frame
            return None

        frame = request.encode(self._dialect.filler)
        asked = Request(frame, take, request.code.startswith("S"), _no_frame)
        try:
            reply = await self._channel.exchange(asked, self._timeout_s, self._pause_s)
        finally:
            if self._channel.is_serial:
                self._fence.sent(request.code, asked.times_sent)
        self._fence.heard(*(self._fence.owed if reply.code == UNKNOWN_CODE else [reply.code]))
        return reply


def _no_frame(_: bytearray) -> str:
    return "what came is no whole AK frame; check the analyser's protocol and its line settings"


def _address(point: Point) -> AkAddress:
    assert isinstance(point.address, AkAddress)
    return point.address
