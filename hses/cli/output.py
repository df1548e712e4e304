"""What commands print: answers on standard output, progress on a terminal's standard error."""

from __future__ import annotations

import json
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hses
from hses.cli import signals
from hses.cli.terminal import printable, with_styles
from hses.progress import Listener, bar

if TYPE_CHECKING:
    from rich.console import RenderableType


def show(parts: Iterable[RenderableType]) -> None:
    from rich.console import Console
    from rich.segment import Segment, Segments
    from rich.text import Text

    console = Console(file=with_styles(sys.stdout), markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 10_000  # a file or a pipe has no width to fold into
    for i, part in enumerate(parts):
        if i:
            console.print()
        layout = console.options
        if isinstance(part, Text) and not console.is_terminal:
            layout = layout.update(no_wrap=True, overflow="ignore")
        pieces = (Segment(printable(s.text), s.style) for s in console.render(part, layout))
        console.print(Segments(pieces), crop=False)


def quoted(path: Path) -> str:
    """A path as it is typed in this system's shell."""
    if sys.platform == "win32":  # cmd.exe and PowerShell agree only on double quotes
        return str(path) if re.fullmatch(r"[\w.:\\/-]+", str(path)) else f'"{path}"'
    return shlex.quote(str(path))


def show_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@signals.finishing()
def show_answer(
    answer: hses.Result | hses.Outcome, as_json: bool, out: Path | None, details: bool
) -> None:
    """Print first, so that a failure to save does not lose the answer."""
    from hses.report.summary import short_summary, summary

    if as_json:
        show_json(answer.to_dict())
    else:
        show(summary(answer) if details else short_summary(answer))
    if out is not None:
        file = hses.save_result(answer, out)
        if not as_json:
            print(f"\nSaved {'' if file == out else 'result.json and '}the tables in {out}")


@contextmanager
def progress_bar() -> Iterator[Listener]:
    """A bar that shows only if standard error is a terminal."""
    from rich.console import Console

    with bar(Console(file=with_styles(sys.stderr)), hidden=not sys.stderr.isatty()) as advance:
        yield lambda description, done, total: advance(printable(description), done, total)
