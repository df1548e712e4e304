"""Write the comparison of the methods into docs/benchmark.md, with its figure.

    hses benchmark --preset library --workers 1 --out results
    python scripts/write_comparison.py results

For a longer equal time than that of the budget, also run the following, and add --timed timed:

    hses benchmark --preset library --workers 1 --budget 5000 --time-limit 1 --out timed

Any run that the folder lacks is made first.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
from pathlib import Path

import pandas as pd

import hses
from hses.instances.answers import ANSWERS
from hses.studies.benchmarking.inference import LEVEL
from hses.studies.benchmarking.suite import METHODS

START, END = "<!-- scripts/write_comparison.py writes from here -->", "<!-- to here -->"


def percent(share: float) -> str:
    return "none" if share == math.inf else f"{max(share, 0):.1%}"


def markdown(table: pd.DataFrame) -> str:
    rows = [["Method", *table.columns], ["---", *["--:"] * len(table.columns)]]
    rows += [[f"`{method}`", *map(str, cells)] for method, *cells in table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def by_prices(campaign: hses.studies.Benchmark, first: str, second: str, form: str) -> str:
    """A row for each method and a column for each group, with two figures in each cell."""
    columns: dict[str, dict[str, str]] = {}
    for (group, method), row in campaign.by_prices.iterrows():
        value = f"{row[first]:.2f}" if first == "price_distance" else percent(row[first])
        cell = f"{value} ({form.format(row[second])})".replace("(nan%)", "")
        cell = "-" if math.isnan(row[first]) else cell + "†" * bool(row["refused"])
        heading = f"{group} prices ({row['cases'] + row['refused']:.0f})"
        columns.setdefault(heading, {})[method] = cell
    return markdown(pd.DataFrame(columns))


def overall(campaign: hses.studies.Benchmark) -> str:
    summary, tests = campaign.summary.sort_values("mean_rank"), campaign.rank_tests
    clear = tests[tests["adjusted_p_value"] < LEVEL]["method"].value_counts()
    columns = {
        "Failed": summary["failed"],
        "Out of time": (summary["time_limited"] / summary["runs"]).map("{:.0%}".format),
        "Within 1%": summary["within_1_percent"].map("{:.0%}".format),
        "Rank": summary["mean_rank"].map("{:.1f}".format),
        "Beats": clear.reindex(summary.index, fill_value=0),
    }
    return markdown(pd.DataFrame(columns))


def results(campaign: hses.studies.Benchmark, timed: hses.studies.Benchmark, record: dict) -> str:
    answers = json.loads(ANSWERS.read_text(encoding="utf-8")).values()
    proofs = sorted(answer["proof_seconds"] for answer in answers if answer["proved"])
    versions, equal = record["versions"], timed.references["equal_seconds"]
    time = f"which is {equal.min():.1f} to {equal.max():.1f} s"
    if timed is not campaign:
        time = "in further runs with `--budget 5000 --time-limit 1`"
    return f"""
The {len(campaign.runs):,} runs on {len(equal)} instances took \
{campaign.runs["seconds"].sum() / 60:.0f} minutes on one thread, with Python {versions["python"]},
HiGHS {versions["highspy"]}, pymoo {versions["pymoo"]} and Optuna {versions["optuna"]}. A heading \
gives its number of instances. A † marks
a method that refused some of them, and a dash all of them.

At equal evaluations, the median gap and (mean rank):

{by_prices(campaign, "gap_at_evaluations", "rank_at_evaluations", "{:.1f}")}

At equal time, {time}. "None" means no answer by then.

{by_prices(timed, "gap_at_time", "rank_at_time", "{:.1f}")}

The equilibria at the end of the runs, as price distance and (profit distance):

{by_prices(campaign, "price_distance", "profit_distance", "{:.1%}")}

The final answers on all instances. "Beats" counts the methods that are significantly worse.

{overall(campaign)}

![The share of runs within 1% against time, and the performance profile](figures/benchmark.png)

The library's {len(proofs)} proofs took from {proofs[0]:.1f} to {proofs[-1]:.1f} s of processor \
time, with a median of {statistics.median(proofs):.1f} s.
"""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("runs", type=Path, help="the --out folder of the benchmark")
    parser.add_argument("--timed", type=Path, help="that of the runs at equal time")
    parser.add_argument("--docs", type=Path, default=Path(__file__).parent.parent / "docs")
    parser.add_argument("--case", action="append", help="to try it on a few instances")
    parser.add_argument("--seeds", type=int)
    given = parser.parse_args()
    settings = {"preset": "library", "seeds": given.seeds, "workers": 1}
    campaign = timed = hses.studies.benchmark(METHODS, given.case, **settings, out=given.runs)
    if given.timed:
        settings |= {"budget": 5000, "time_limit": 1}
        timed = hses.studies.benchmark(METHODS, given.case, **settings, out=given.timed)
    record = json.loads(next(given.runs.glob("runs/*.json")).read_bytes())
    page = given.docs / "benchmark.md"
    before, _, rest = page.read_text(encoding="utf-8").partition(START)
    text = before + START + "\n" + results(campaign, timed, record) + "\n" + rest[rest.index(END) :]
    page.write_text(text, encoding="utf-8")
    hses.figures.benchmark(campaign, path=given.docs / "figures" / "benchmark.png")
    for case, run in campaign.references["beaten_by"].dropna().items():
        print(f"{case}: {run} beats best_known; see --runs in scripts/build_library.py")


if __name__ == "__main__":
    main()
