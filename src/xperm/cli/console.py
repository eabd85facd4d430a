"""What the commands print. Users' text stays text, whatever it holds and whatever the console can show."""

import contextlib
import io
import sys
from collections.abc import Iterator

from xperm.errors import printable
from xperm.files.writing import Progress


def prepare() -> None:
    """Let a character that the console lacks be shown by its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(*lines: object) -> None:
    """Print each on one line."""
    print(*map(printable, lines), sep="\n")


def show(block: object) -> None:
    """Print something that has several lines of its own, such as a table."""
    say(*str(block).split("\n"))


def complain(text: object) -> None:
    """Print an error or a warning."""
    print(f"xperm: {printable(text)}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Progress]:
    """A bar on stderr, if that is a terminal. It pulses until it is told how far the work is."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    text = progress.TextColumn("{task.description}", markup=False)
    columns = text, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=Console(stderr=True, markup=False, emoji=False), transient=True) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
