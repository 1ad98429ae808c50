"""Progress on standard error: a bar on a terminal, occasional plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(name: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each finished share of `total`."""
    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
        )
        with bars.Progress(
            *columns, bars.TimeRemainingColumn(elapsed_when_finished=True), console=Console(stderr=True)
        ) as bar:
            task = bar.add_task(name, total=total * (1 - 1e-9))
            yield lambda amount: bar.advance(task, amount)
        return

    began = last = time.monotonic()
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done, last
        done, now = done + amount, time.monotonic()
        if now - last >= _LOG_SECONDS and done < 0.995 * total:
            say(f"{name}: {done / total:.0%} done, about {duration((now - began) * (total / done - 1))} left")
            last = now

    yield advance
    say(f"{name}: done in {duration(time.monotonic() - began)}")
