"""What `hil campaign`, `hil sweep` and `hil repeat` share: where they run, and how far they are."""

import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Self

import typer

from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.hil.campaign.workers import Workers

Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="How many processes to use. The default is one for each core."
    ),
]
Shard = Annotated[
    str,
    typer.Option(metavar="I/N", help="Split the work into N equal shares, and run only share I."),
]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]


def parse_shard(text: str) -> tuple[int, int]:
    share = re.fullmatch(r"([1-9]\d{0,8})\s*/\s*([1-9]\d{0,8})", text.strip())
    if not share or int(share[1]) > int(share[2]):
        raise BadInput(f'--shard: "{text}" is not I/N; write it like 1/4, counting from 1')
    return int(share[1]), int(share[2])


def share_of(seeds: range, shard: str) -> range:
    which, shares = parse_shard(shard)
    return seeds[which - 1 :: shares]


@contextmanager
def workers(jobs: int | None, dask: str | None) -> Iterator["int | Workers"]:
    if dask is None:
        yield jobs or os.cpu_count() or 1
    elif jobs:
        raise BadInput("--jobs: with --dask, the cluster has the workers; leave one of them out")
    else:
        from shedctl.hil.campaign.cluster import connect

        with connect(dask) as cluster:
            yield cluster


class ProgressLine:
    """Progress on standard error: one line that a terminal renews, or a line each 30 s in a log."""

    def __init__(self, noun: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._noun, self._clock = noun, clock
        self._is_terminal = sys.stderr.isatty()
        self._began_s: float | None = None
        self._told_s, self._told_done = -math.inf, 0
        self._shown = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print(file=sys.stderr)

    def __call__(self, done: int, total: int) -> None:
        now_s = self._clock()
        self._began_s = now_s if self._began_s is None else self._began_s
        is_news = done == total or (done and not self._told_done)
        if not is_news and now_s - self._told_s < (0.25 if self._is_terminal else 30):
            return
        self._told_s, self._told_done = now_s, done
        text, spent_s = f"{done:,} of {total:,} {self._noun} done", now_s - self._began_s
        if done == total:
            text += f" in {_duration(spent_s)}"
        elif done:
            text += f", about {_duration(spent_s * (total - done) / done)} left"
        if self._is_terminal:
            print(f"\r{text:{len(self._shown) or 1}}", end="", file=sys.stderr, flush=True)
            self._shown = text
        else:
            print(text, file=sys.stderr, flush=True)

    def say(self, text: str) -> None:
        """Print a line that stays, above the progress line."""
        blank = f"\r{' ' * len(self._shown)}\r" if self._shown else ""
        print(f"{blank}{text}\n{self._shown}", end="", file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
