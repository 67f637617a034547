"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[str, float | None], None]]:
    """Yields `show(stage, fraction done)`. It draws on standard error, and leaves nothing behind."""
    from rich.console import Console  # every command imports this module, and most draw no bar
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if wanted is None:
        wanted = console.is_terminal
    if not wanted:
        yield lambda stage, done: None
        return
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage, done: bar.update(task, description=stage, total=None if done is None else 1, completed=done)
