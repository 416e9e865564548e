"""Messages through Apprise, to a receiver that the test starts."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from shedctl.plc_maps.maps.shipped import shipped_map_text

pytestmark = pytest.mark.long

STATION = """
name = "cell-1"
map = "map.toml"
enclosure.volume = "2000 ft3"
device.plc = {{url = "{url}", timeout = "2 s", stale_after = "2 s"}}
messages = {{{messages}, operator_after = "1 s"}}
"""
HANDS = """
from shedctl.plc_maps.wire.requests import Request
from shedctl import Phase, Procedure, judge

oil = Phase("oil", request=Request(999, "oil", "Oil the hinges"), timeout_s=1e6)
PROCEDURE = Procedure("hands", "A job for a person", "ours", lambda _: [oil], lambda _: judge())
"""


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.heard.append(f"{message['title']} | {message['message']}")
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.heard = []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture
def station_file(tmp_path):
    def write(messages, url="modbus-tcp://127.0.0.1:5020"):
        (tmp_path / "map.toml").write_text(shipped_map_text("reference-modbus"), "utf-8")
        (tmp_path / "station.toml").write_text(STATION.format(url=url, messages=messages))
        return tmp_path / "station.toml"

    return write


def test_people_are_told_once_and_a_silent_receiver_holds_nothing_up(
    receiver, station_file, service, spawn, wait_for
):
    def heard(words):
        return [message for message in receiver.heard if words in message]

    plc = spawn("sim", "--modbus", "127.0.0.1:0")
    station = station_file('urls_env = "SHED_MESSAGES"', plc.stdout.readline().split()[-1])
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ports = silent.getsockname()[1], receiver.server_port
        urls = " ".join(f"json://ana:s3cret@127.0.0.1:{port}" for port in ports)
        served = service("--station", station, SHED_MESSAGES=urls, NO_PROXY="127.0.0.1")
        served.until(lambda status: status["state"] == "idle")
        (served.sequences / "hands.py").write_text(HANDS)
        (served.sequences / "hands.toml").write_text(
            'procedures = ["hands.py"]\n[[step]]\nprocedure = "hands"\n'
        )
        served.queue("hands.toml", vehicle={"id": "A-17"})
        (asked,) = wait_for(lambda: heard("needs an operator"))
        assert "Oil the hinges. Vehicle A-17" in asked
        served.post("confirm", request="oil")
        wait_for(lambda: heard("ended as pass"))
        assert served.get("status")["alarms"] == []
        plc.kill()
        wait_for(lambda: heard("has tripped | no link to plc"))

        served.kill()
        before = list(receiver.heard)
        served.start().until(lambda status: status["alarms"])
        wait_for(lambda: "cannot be sent to URL 1" in served.journal)
    assert [len(heard(words)) for words in ("needs an operator", "ended as pass")] == [1, 1]
    assert len(set(before)) == len(before)
    stored = b"".join(path.read_bytes() for path in served.data.rglob("*") if path.is_file())
    assert b"s3cret" not in stored + served.journal.encode()


@pytest.mark.parametrize(
    ("text", "problem"),
    [("# nobody yet\n", "holds no URL"), ("pigeon://s3cret@loft\n", "URL 1 is not one")],
)
def test_a_url_that_cannot_work_is_refused_at_the_start_and_never_repeated(
    station_file, cli, tmp_path, text, problem
):
    (tmp_path / "urls.txt").write_text(text)
    done = cli("serve", "--station", station_file('urls_file = "urls.txt"'), "--listen", 0)
    assert (done.returncode, problem in done.stderr, "s3cret" in done.stderr) == (2, True, False)
