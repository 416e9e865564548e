"""The jobs that need an operator. `operator_request` carries the code to a lamp or panel."""

from dataclasses import dataclass, field

from shedctl.plc_maps import signals as s


@dataclass(frozen=True)
class Request:
    code: int
    name: str
    prompt: str = field(compare=False)
    """The words for the operator. A phase may reword them, and it is still the same request."""
    signal: str | None = None
    """The input that shows that the job is done. If the map has none, an operator confirms."""
    done_when: bool = True


REQUESTS: dict[int, Request] = {}


def _request(
    code: int, name: str, prompt: str, signal: str | None = None, done_when: bool = True
) -> Request:
    REQUESTS[code] = Request(code, name, prompt, signal, done_when)
    return REQUESTS[code]


BRING_VEHICLE = _request(
    1, "bring-vehicle", "Push the vehicle in, with windows and boot open", s.VEHICLE_PRESENT
)
CONNECT_LINE = _request(
    2, "connect-line", "Connect the test line and plug the canister's line", s.TEST_LINE_CONNECTED
)
REMOVE_LINE = _request(
    3,
    "remove-line",
    "Take the test line off and reconnect the canister",
    s.TEST_LINE_CONNECTED,
    False,
)
FIT_CAP = _request(4, "fit-cap", "Make sure that the fuel cap is on", s.CAP_REMOVED, False)
GROUND_VEHICLE = _request(5, "ground-vehicle", "Clamp the ground lead on", s.VEHICLE_GROUNDED)
REMOVE_CAP = _request(6, "remove-cap", "Take the fuel cap off", s.CAP_REMOVED)
INSERT_NOZZLE = _request(7, "insert-nozzle", "Put the nozzle fully in", s.NOZZLE_INSERTED)
CLOSE_DOOR = _request(8, "close-door", "Leave the enclosure and close the door", s.DOOR_CLOSED)
REMOVE_VEHICLE = _request(
    9, "remove-vehicle", "Make sure that the enclosure is empty", s.VEHICLE_PRESENT, False
)
END_DRIVE = _request(10, "end-drive", "Wait for the moment that the drive ends")
STOP_ENGINE = _request(11, "stop-engine", "Stop the engine, outside the enclosure")
INJECT_PROPANE = _request(12, "inject-propane", "Inject all of the weighed propane")
CONNECT_PURGE = _request(13, "connect-purge", "Connect the purge line to the canister")
DISCONNECT_CANISTER = _request(
    14, "disconnect-canister", "Take the purge line off, and disconnect the canister from the tank"
)
DRAIN_AND_FILL = _request(15, "drain-and-fill", "Drain the tank, fill it to 10 % and park")
END_SOAK = _request(16, "end-soak", "Get ready for the test that follows the soak")
CONNECT_CANISTER = _request(17, "connect-canister", "Make sure that the canister is connected")
CONFIRM_VEHICLE = _request(
    18, "confirm-vehicle", "Check that the vehicle for this test is this one"
)
CONNECT_BUTANE = _request(
    19, "connect-butane", "Take any purge line off, and connect the butane line to the canister"
)
REMOVE_BUTANE = _request(
    20, "remove-butane", "Take the butane line off, and connect the canister to the tank"
)
CONNECT_BOTTLE = _request(21, "connect-bottle", "Change the bottle on the FID's span line")
BRING_RIG = _request(22, "bring-rig", "Put the rig of tank and canister in, and nothing else")
