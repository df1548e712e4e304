"""Progress bars, for a terminal or a notebook. Nothing heavy is imported until one is drawn."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING

from hses.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from hses.results.trace import Progress

Listener = Callable[[str, float, float | None], None]
"""Takes a description, the work done, and the total if it is known."""
_DRAWS_PER_SECOND = 4


@contextmanager
def bar(console: Console | None = None, *, hidden: bool = False) -> Iterator[Listener]:
    """A bar on standard error, or in a notebook's output. It vanishes at the end."""
    from rich import progress
    from rich.console import Console

    console = console or Console(stderr=True)
    if console.is_jupyter and not hidden:
        with _notebook_bar() as shown:
            yield shown
        return
    text = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(
        *(progress.BarColumn(20), progress.TimeElapsedColumn(), text),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=_DRAWS_PER_SECOND,
        disable=hidden,
    ) as drawn:
        task = drawn.add_task("starting", total=None)

        def advance(description: str, done: float, total: float | None) -> None:
            drawn.tasks[0].total = total  # update() cannot return a total to unknown
            drawn.update(task, description=description, completed=done)

        yield advance


@contextmanager
def _notebook_bar() -> Iterator[Listener]:
    """A plain HTML bar, since rich draws none in a notebook without ipywidgets."""
    display = import_module("IPython.display")
    handle = display.display(display.HTML("<progress></progress> starting"), display_id=True)
    drawn_at = -math.inf

    def advance(description: str, done: float, total: float | None) -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at >= 1 / _DRAWS_PER_SECOND:
            drawn_at = time.monotonic()
            share = f' value="{done}" max="{total}"' if total else ""
            handle.update(display.HTML(f"<progress{share}></progress> {escape(description)}"))

    try:
        yield advance
    finally:
        handle.update(display.HTML(""))


@contextmanager
def study_listener(
    progress: Callable[..., None] | bool | None,
) -> Iterator[Callable[..., None] | None]:
    """What a `progress` argument asks for: a bar's `Listener`, the caller's function, or None."""
    if progress is True:
        with bar() as advance:
            yield advance
    elif progress is None or progress is False or callable(progress):
        yield progress or None
    else:
        raise InputError(f"progress must be True or a function (got {progress!r:.60})")


def shown_on(advance: Listener) -> Callable[[Progress], None]:
    """Show a search's best objective and bound on a bar."""

    def listen(state: Progress) -> None:
        figures = {"best": state.best, "bound": state.bound}
        known = [f"{name} {value:,.0f}" for name, value in figures.items() if value is not None]
        text = ", ".join([f"{state.evaluations:,} evaluated", *known])
        advance(text, state.evaluations, state.planned)

    return listen
