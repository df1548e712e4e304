"""``hses benchmark``."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

import hses
from hses.cli import arguments, options, output
from hses.errors import SolverError
from hses.progress import Listener


def benchmark(
    preset: Annotated[
        Literal["quick", "full", "library"],
        typer.Option(help="quick takes a minute, full the bundled cases, library the instances."),
    ] = "quick",
    case: Annotated[
        list[str] | None, typer.Option(help="A case, an instance or a path. Repeat for more.")
    ] = None,
    method: Annotated[
        list[options.MethodName] | None, typer.Option(help="Repeat for more. By default, all.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of each random method.")] = None,
    budget: options.Budget = None,
    time_limit: options.TimeLimit = None,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save each run here as it ends, and resume from here."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compare the methods' speed and equilibria on fixed cases."""
    from hses.io.writing import flat, write_files
    from hses.report import benchmark_tables, study_pages
    from hses.studies.benchmarking.suite import METHODS

    arguments.check_out(out)
    with _resumable_progress(out) as advance, arguments.client(scheduler) as client:
        campaign = hses.studies.benchmark(
            [name.value for name in method] if method else METHODS,
            case or None,
            seeds=seeds,
            budget=budget,
            time_limit=time_limit,
            workers=workers,
            out=out,
            client=client,
            progress=advance,
            preset=preset,
            solver=solver,
        )
    if as_json:
        tables = {
            name: json.loads(flat(table).to_json(orient="records"))
            for name, table in campaign.tables().items()
        }
        output.show_json({"format": 1, "kind": "benchmark"} | tables)
    else:
        output.show(study_pages.benchmark(campaign))
    if out is not None:
        hses.figures.benchmark(campaign, path=out / "benchmark.png")
        write_files({out / "report.md": benchmark_tables.markdown(campaign, "benchmark.png")})
    if campaign.runs["objective"].isna().all():
        first = benchmark_tables.failures(campaign)[0]
        raise SolverError(f"every run failed; the first was {first}")


@contextmanager
def _resumable_progress(out: Path | None) -> Iterator[Listener]:
    """A progress bar that, after Ctrl-C or SIGTERM, says what is saved and how to go on."""
    saved = "Any finished runs are"

    def count(description: str, done: float, total: float | None) -> None:
        nonlocal saved
        saved = f"{done} of {total} runs are"
        advance(description, done, total)

    try:
        with output.progress_bar() as advance:
            yield count
    except KeyboardInterrupt:
        if out is None:
            advice = "Nothing is saved. With --out DIR, a benchmark keeps its runs and can resume."
        else:
            advice = f"{saved} saved in {out}. Run the same command again to resume."
        print(f"Stopped. {advice}", file=sys.stderr)
        raise
