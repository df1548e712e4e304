"""How a search closed in on its answer."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from hses.display import upper_bound
from hses.errors import InputError
from hses.io.writing import StrPath
from hses.report import words
from hses.report.figures import style
from hses.report.figures.saving import finished
from hses.results.result import Result


def convergence(result: Result, *, path: StrPath | None = None) -> Figure:
    """The best objective so far and, if the method proves one, the bound, against time.

    Args:
        result: What `solve` returned.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> figure = hses.figures.convergence(result, path="convergence.svg")
    """
    if not isinstance(result, Result):
        raise InputError(f"expected the Result of hses.solve, not {result!r:.60}")
    game, trace, bounds = result.outcome.game, result.trace, result.bound_trace
    with style.canvas(3.3, style.names_in(game)) as figure:
        axes, (maximised, *_) = (
            figure.subplots(),
            words.profits(game.settlement == "published").values(),
        )
        axes.set(title=f"{maximised}, {style.money_unit(game)}", xlabel="Seconds")
        tried = axes.plot(trace["seconds"], trace["objective"], ".", color=style.GREY, alpha=0.5)
        tried[0].set_rasterized(len(trace) > 2_000)
        best = np.append(trace["best"], result.objective)
        [line] = axes.step([*trace["seconds"], result.seconds], best, where="post", c=style.BLUE)
        label = f"best: {words.money(result.objective)}"
        if game.settlement == "published":
            label += f" (cash profit {words.money(result.outcome.operator.cash_profit)})"
        entries: list[tuple[Artist, str]] = [(tried[0], "evaluated"), (line, label)]
        if result.bound is not None:
            seconds = [*bounds["seconds"], result.seconds]
            heights = [*bounds["bound"], result.bound]
            [line] = axes.step(seconds, heights, where="post", color=style.ORANGE)
            entries.append((line, f"bound: {upper_bound(result.bound)}"))
        axes.set_xlim(0, result.seconds or None)
        style.money_axis(axes.yaxis)
        style.legend(figure, entries, 1 if style.is_narrow() else 4)
    return finished(figure, path)
