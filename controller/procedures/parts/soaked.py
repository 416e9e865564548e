"""A soak lasts until its test begins, which is some time after the `soak` step has ended."""

from typing import Any

from controller.checks import Check, Limit
from controller.records.recording import Recording


def soak_checks(run: Recording[Any], test: str, began_s: float) -> list[Check]:
    soak = run.earlier("soak")
    if not soak or not soak["before"].endswith(test):
        return []
    limit = Limit("start of the soak to the test", None, soak["longest_s"], "s", soak["rule"])
    return [limit.check(round(began_s - soak["start_s"], 6))]
