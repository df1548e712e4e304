"""How the methods of a benchmark compare."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from hses.io.writing import StrPath
from hses.report.figures import style
from hses.report.figures.saving import finished

if TYPE_CHECKING:
    from hses.studies import Benchmark


def benchmark(campaign: Benchmark, *, path: StrPath | None = None) -> Figure:
    """The share of runs within 1% of the reference against time, and the performance profile.

    Args:
        campaign: What `hses.studies.benchmark` returned.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> campaign = hses.studies.benchmark(["grid"], ["micro"], budget=4)
        >>> figure = hses.figures.benchmark(campaign, path="benchmark.svg")
    """
    panels = (
        (campaign.success_over_time, "Runs within 1% of the reference", "Seconds"),
        (campaign.performance_profile, "Performance profile", "Time to 1%, over the fastest's"),
    )
    with style.canvas(3.6, campaign.summary.index) as figure:
        lines: dict[str, Artist] = {}
        for axes, (table, title, label) in zip(figure.subplots(1, 2), panels, strict=True):
            levels = table.index.tolist() or [1.0]
            for k, method in enumerate(table):
                shares = table[method].tolist() or [0.0]
                [lines[str(method)]] = axes.step(
                    [*levels, 1.5 * levels[-1]],
                    [*shares, shares[-1]],
                    where="post",
                    color=style.colour(k),
                    ls="-" if k < len(style.SERIES) else "--",
                )
            axes.set(title=title, xlabel=label, xscale="log", ylim=(-0.02, 1.02))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        style.legend(figure, [(line, style.short(name)) for name, line in lines.items()], columns=8)
    return finished(figure, path)
