"""Closed pipes, full disks and odd arguments: a message, a true status, and nothing lost."""

import os
from pathlib import Path

import pytest

CHECK = ("run", "pressure-check", "--sim", "--scan", "1 s")


def test_a_run_whose_reader_has_gone_still_passes_and_writes_its_report(spawn, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(*CHECK, stdout=writer, stderr=writer)
    os.close(writer)
    assert process.wait(timeout=120) == 0
    assert len(list(tmp_path.glob("shed-data/reports/*.html"))) == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_an_answer_that_is_lost_to_a_full_disk_is_no_success(spawn):
    with open("/dev/full", "w") as full:
        process = spawn("runs", "--json", stdout=full)
    assert process.wait(timeout=120) == 2
    assert process.stderr.read().startswith("standard output: cannot be written: No space")


def test_a_report_that_cannot_be_written_leaves_the_verdict_as_the_status(cli, tmp_path):
    (tmp_path / "shed-data").mkdir()
    (tmp_path / "shed-data" / "reports").touch()
    done = cli(*CHECK, "--json")
    assert (done.returncode, done.json["verdict"]) == (0, "pass")
    assert f"shedctl report {done.json['run_id']}" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("init", "x" * 300), "File name too long"),
        (("runs", "--data", "a-file"), "is a file"),
        (("hil", "run", "flame-out", "--junit", "a-file/junit.xml"), "a-file: cannot be used"),
        (("audit", "VIN-1", "--multiplicative-df", ""), '"" is not a number'),
    ],
)
def test_a_bad_argument_is_refused_before_any_work(cli, tmp_path, arguments, words):
    (tmp_path / "a-file").touch()
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
