"""Results as JUnit XML."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    name: str
    took_s: float = 0.0
    failure: Sequence[str] = ()
    """The lines that describe the failure. The first is its message."""
    skipped: str | None = None
    output: str | None = None


def write_junit(cases: Sequence[Case], path: Path) -> None:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="shedctl",
        tests=str(len(cases)),
        failures=str(sum(bool(case.failure) for case in cases)),
        errors="0",
        skipped=str(sum(bool(case.skipped) for case in cases)),
        time=f"{sum(case.took_s for case in cases):.3f}",
    )
    for case in cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname="hil", name=_text(case.name), time=f"{case.took_s:.3f}"
        )
        if case.failure:
            failure = ElementTree.SubElement(element, "failure", message=_text(case.failure[0]))
            failure.text = _text("\n".join(case.failure))
        elif case.skipped:
            ElementTree.SubElement(element, "skipped", message=_text(case.skipped))
        elif case.output:
            ElementTree.SubElement(element, "system-out").text = _text(case.output)
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
