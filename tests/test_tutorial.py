"""The tutorial, followed to the letter: each command is run, and must show what the page shows."""

import re
import shlex
import subprocess
from pathlib import Path
from urllib.request import urlopen

import pytest

pytestmark = pytest.mark.long

PAGE = (Path(__file__).parent.parent / "docs/tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def lines_of(text):
    """A run's id differs every time."""
    return [re.sub(r"\d{8}-\d{6}-\w{6}", "ID", line).strip() for line in text.splitlines()]


def test_each_command_shows_what_the_tutorial_says(cli, spawn, tmp_path):
    typed = []
    for language, text in BLOCKS:
        if named := re.match(r"# file: (\S+)\n", text):
            (tmp_path / named[1]).write_text(text, "utf-8")
        elif language == "console":
            command, *shown = lines_of(text)
            _, _, *words = shlex.split(command)
            typed.append(words[0])
            if words[0] == "serve":
                service = spawn(*words, "--listen", "127.0.0.1:0", stderr=subprocess.STDOUT)
                links = (re.search(r"http://\S+", line) for line in service.stdout)
                with urlopen(next(filter(None, links))[0]) as console:
                    assert "Past runs" in console.read().decode()
            else:
                done = cli(*words)
                seen = {"...", *lines_of(done.stdout + done.stderr)}
                assert [line for line in shown if line not in seen] == [], done.stdout[-600:]
    assert set(typed) == {"run", "verify", "hil", "serve"}
