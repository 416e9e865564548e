"""Tables and verdicts, for a person at a terminal."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

_STYLES = {"pass": "bold green", "fail": "bold red"}


def console() -> Console:
    """A console with markup off, so that a user's text is printed as it is."""
    plain = Console(highlight=False, markup=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 200
    return plain


def table(*headings: str) -> Table:
    rows = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading in headings:
        rows.add_column(heading, overflow="fold")
    return rows


def verdict_text(verdict: str | None) -> Text:
    return Text((verdict or "unfinished").upper(), _STYLES.get(verdict or "", "bold yellow"))
