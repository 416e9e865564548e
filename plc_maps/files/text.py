"""Reading a user's file as text, however their editor saved it."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from shedctl.plc_maps.files.problems import BadInput

MAX_FILE_BYTES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
# Cyrillic or Chinese read as Windows-1252 is a run of accents that no Western word has.
_OTHER_SCRIPT = re.compile(r"(?![äöüßéèàçÄÖÜÉ–—…•\xa0]{4})[^\x00-\x7f]{4}")
_CARRIED: ContextVar[dict[str, bytes]] = ContextVar("carried")


@contextmanager
def carrying(files: dict[str, bytes]) -> Iterator[dict[str, bytes]]:
    """Inside, a file is read from `files` if it is there, and is added to them if it is not.

    So what one machine has read can be read again on another, and stays the same meanwhile.
    """
    before = _CARRIED.set(files)
    try:
        yield files
    finally:
        _CARRIED.reset(before)


def exists(path: Path) -> bool:
    return path.as_posix() in _CARRIED.get({}) or path.exists()


def read_bytes(path: Path) -> bytes:
    files = _CARRIED.get({})
    if path.as_posix() not in files:
        files[path.as_posix()] = _from_disk(path)
    return files[path.as_posix()]


def _from_disk(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(content) > MAX_FILE_BYTES:
        raise BadInput(f"{path}: is over the limit of {MAX_FILE_BYTES // 10**6} MB; split it")
    return content


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_lines(path: Path, most_bytes: int) -> Callable[[], Iterator[str]]:
    """A function that reads the file's lines, for a file that is too long to hold in memory.

    Each call of it starts again from the beginning.
    """
    try:
        if path.stat().st_size > most_bytes:
            raise BadInput(f"{path}: is over the limit of {most_bytes // 10**6} MB; split it")
        with path.open("rb") as file:
            encoding = _encoding(file.peek(400))
            while encoding == "utf-8" and (lines := b"".join(file.readlines(MAX_FILE_BYTES))):
                # `decode` raises an error if the encoding is uncertain.
                if not lines.isascii() and decode(lines, path) and not _is_utf8(lines):
                    encoding = "cp1252"
    except OSError as error:
        raise _unreadable(path, error) from None

    def from_the_start() -> Iterator[str]:
        with path.open(encoding=encoding) as file:
            try:
                for line in file:
                    yield line if line.isascii() else unicodedata.normalize("NFC", line)
            except UnicodeError:
                raise BadInput(f"{path}: is not all in one encoding; save it as UTF-8") from None

    return from_the_start


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _unreadable(path: Path, error: OSError) -> BadInput:
    return BadInput(f"{path}: cannot be read: {error.strerror}; check the path")


def decode(content: bytes, source: object, *, guess: bool = False) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and normalise the line ends and accents."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        text = content.decode("cp1252", errors="replace")
        foreign = _OTHER_SCRIPT.search(text) or re.search("\ufffd", text)
        if guess and foreign and encoding == "utf-8":
            from charset_normalizer import from_bytes

            text = str(from_bytes(content).best() or text)
        elif encoding != "utf-8" or foreign or _UTF8_LETTER.search(content):
            before = content[: foreign.start() if foreign and encoding == "utf-8" else error.start]
            line = before.count(b"\n") + 1
            raise BadInput(
                f"{source}: line {line}: is in an encoding that cannot be told for certain; "
                "save the file as UTF-8"
            ) from None
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def printable(text: str) -> str:
    """On one line, and without a terminal's control codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each Latin letter.
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return "utf-8"
