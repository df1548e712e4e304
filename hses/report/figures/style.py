"""The look of the figures, and labels that stay literal text."""

import io
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hses.game import Game
from hses.report.figures import fonts

INK, GREY, PALE = "#1d2733", "#66727f", "#dfe4ea"
BLUE, ORANGE, GREEN, RED = "#1f66b0", "#d9730d", "#12866f", "#b8392f"
MONEY = {"lease_revenue": GREEN, "objective": INK, "cash_profit": RED}
SERIES = (BLUE, ORANGE, GREEN, "#a349a4", "#56b4e9", RED, "#b59a00", GREY)

_WIDTH, _NARROW_WIDTH = 8.0, 4.6  # inches
_NARROW = ContextVar("narrow", default=False)
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 10,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "normal",
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "hses",
    "savefig.bbox": "standard",
}
_SETTINGS_LOCK = threading.RLock()  # matplotlib's settings are global


@contextmanager
def styled(text: str = "") -> Iterator[None]:
    """Our settings, with fonts for the text. The caller's own are back afterwards."""
    family: dict[Any, Any] = {"font.family": [*fonts.families(text), "sans-serif"]}
    with _SETTINGS_LOCK, matplotlib.rc_context(_SETTINGS | family):
        yield


class _NotebookFigure(Figure):
    """A notebook shows it without pyplot or ``%matplotlib inline``."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with styled():
            self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


@contextmanager
def narrow() -> Iterator[None]:
    """Within the block, figures are laid out for a phone or for half a page."""
    token = _NARROW.set(True)
    try:
        yield
    finally:
        _NARROW.reset(token)


def is_narrow() -> bool:
    return _NARROW.get()


@contextmanager
def canvas(height: float, names: Iterable[object]) -> Iterator[Figure]:
    """A figure that pyplot knows nothing of, on which these names will appear."""
    with styled("".join(map(str, names))):
        width = _NARROW_WIDTH if is_narrow() else _WIDTH
        yield _NotebookFigure(figsize=(width, height), layout="constrained")


def names_in(game: Game | None) -> list[str]:
    if game is None:
        return []
    parts = (*game.scenarios, *game.stations, *game.products)
    return [game.currency or "", *(part.name for part in parts)]


def short(name: str, most: int = 28) -> str:
    """A long name loses its middle, since names often differ only at the end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def colour(k: int) -> str:
    return SERIES[k % len(SERIES)]


def money_unit(game: Game | None) -> str:
    return f"{short(game.currency, 12)} a year" if game and game.currency else "money a year"


def compact(value: float) -> str:
    """1,250,000 as 1.25M."""
    size, suffix = next(
        (pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= pair[0]), (1, "")
    )
    text = f"{float(f'{round(value, 6) / size:.6g}') + 0.0:g}{suffix}"
    return text.replace("-", "\N{MINUS SIGN}")


def money_axis(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(4 if is_narrow() else 6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))


def legend(
    owner: Axes | Figure, entries: Sequence[tuple[Artist, str]], columns: int = 4, **place: Any
) -> None:
    """By default under the figure. Labels go in afterwards: matplotlib drops one like ``_a``."""
    place = place or {"loc": "outside lower center"}
    box = owner.legend(
        [handle for handle, _ in entries],
        ["x"] * len(entries),
        ncols=columns,
        handlelength=1.6,
        columnspacing=1.4,
        **place,
    )
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(label)


def corner_legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """At the right, on the line of the title."""
    legend(axes, entries, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.3)
