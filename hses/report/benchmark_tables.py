"""A benchmark's tables as text, each with the explanation of its figures and marks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from hses.report import words
from hses.report.study_tables import Sheet
from hses.studies import Benchmark
from hses.studies.benchmarking.inference import LEVEL

_METHODS_ACROSS = 4  # more do not fit into a terminal
_FAILED = (
    "A gap of 'failed' is that of a run without an answer, and counts as infinite. One of "
    "'refused' means that the method does not apply, and counts neither for it nor against it."
)
_QUANTITIES = {
    "price": ("Price of {}", "{:.6g}"),
    "built_mwh": ("Built {}, MWh", "{:,.2f}"),
    "net_profit": ("Net profit of {}", "{:,.0f}"),
}


class Section(NamedTuple):
    title: str
    sheets: Sequence[Sheet]
    explanation: str


def overview(campaign: Benchmark) -> list[Section]:
    """The sections that the terminal shows."""
    parts = _cases, _gaps_by_case, _objectives, _distances, _by_prices, _ranks
    return [part(campaign) for part in parts]


def failures(campaign: Benchmark) -> list[str]:
    """A line for each error or refusal of a method on a case."""
    runs = campaign.runs.dropna(subset="error").drop_duplicates(["case", "method", "error"])
    return [f"{run.method} on {run.case}: {run.error}" for run in runs.itertuples()]


def instances(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """The library, from the rows of ``hses instances --json``."""
    table = pd.DataFrame(rows).set_index("name")
    table["features"] = table["features"].map(", ".join)
    table["proved"] = table["proved"].map({True: "proved", False: "open"})
    columns = {
        name.title(): f"{{{name}}}"
        for name in ("prices", "stations", "days", "steps", "paths", "features")
    }
    columns |= {"Best known": "{best_known:,.0f}", "Bound": "{bound:,.0f}", "Status": "{proved}"}
    return _sheet("Instance", table, columns)


def markdown(campaign: Benchmark, figure: str) -> str:
    """The whole report: the overview, the figure in the file `figure`, and every equilibrium."""

    def paragraphs(section: Section) -> list[str]:
        return [f"## {section.title}", *map(_pipes, section.sheets), section.explanation]

    parts = [
        "# The methods compared",
        *(text for section in overview(campaign) for text in paragraphs(section)),
        "## Time to get within 1%",
        f"![The share of runs within 1% against time, and the performance profile]({figure})",
        "The left panel shows the share of runs that are within 1% of the reference after a given "
        "time. The right panel is a performance profile: it divides each run's time by that of the "
        "fastest method on the same case and seed. In both, a higher curve is better.",
        *paragraphs(_equilibria(campaign)),
    ]
    return "\n\n".join(parts) + "\n"


def _cases(campaign: Benchmark) -> Section:
    columns = {"Objective": "{objective:,.0f}", "Cash profit": "{cash_profit:,.0f}"}
    beaten = campaign.references.dropna(subset="beaten_by")
    news = "".join(
        f" On {row.Index}, {row.beaten_by} beats the library's best_known of {row.best_known:,.2f}."
        for row in beaten.itertuples()
    )
    return Section(
        "References",
        [_sheet("Case", campaign.references, columns | {"Reference": "{reference}"})],
        "The reference of a case is the best answer of any run. It is 'proved' if the exact method "
        "proved it optimal, and else 'best known'. A run's gap is the share by which its objective "
        "falls short of the reference. A dash means that no run gave an answer." + news,
    )


def _gaps_by_case(campaign: Benchmark) -> Section:
    def cell(row: Mapping[str, Any]) -> str:
        text = _gap(row["gap"], unit="")
        if not math.isnan(row["gap_low"]):
            text += f" {_interval(row, unit='')}"
        return text + "*" * bool(row["time_limited"])

    rows = campaign.by_case.to_dict("index")
    methods, sheets = campaign.summary.index.tolist(), []
    for first in range(0, len(methods), _METHODS_ACROSS):
        some = methods[first : first + _METHODS_ACROSS]
        cells = [[c, *(cell(rows[c, m]) for m in some)] for c in campaign.references.index]  # type: ignore[arg-type]
        sheets.append(Sheet(["Case", *some], cells))
    return Section(
        "Gaps by case, in percent",
        sheets,
        "Each figure is the median over the seeds. Brackets hold a 95% confidence interval for "
        "that median, which needs at least six seeds. A star means that the time limit ended at "
        f"least one run. {_FAILED}",
    )


def _objectives(campaign: Benchmark) -> Section:
    summary = campaign.summary
    written = summary.assign(
        gap=summary["gap"].map(_gap),
        worst_gap=summary["worst_gap"].map(_gap),
        interval=[_interval(row) for row in summary.to_dict("records")],
    )
    columns = {
        "Runs": "{runs}",
        "Failed": "{failed}",
        "Refused": "{refused}",
        "Out of\ntime": "{time_limited}",
        "Within\n1%": "{within_1_percent:.0%}",
        "Median\ngap": "{gap}",
        "95%\ninterval": "{interval}",
        "Worst\ngap": "{worst_gap}",
    }
    return Section(
        "Objectives",
        [_sheet("Method", written, columns)],
        "'Within 1%' is the share of runs with a gap of at most 1%. 'Median gap' is the median of "
        "the cases' medians, and the interval is for that figure. Every case weighs the same. A "
        f"dash means that there are fewer than the six cases that an interval needs. {_FAILED}",
    )


def _distances(campaign: Benchmark) -> Section:
    columns = {
        "Price\ndistance": "{price_distance:.3f}",
        "Size\ndistance": "{size_distance_mwh:,.2f}",
        "Profit\ndistance": "{profit_distance:.2%}",
        "Evaluations": "{evaluations:,.0f}",
        "Inner\nsolves": "{inner_solves:,.0f}",
        "Seconds": "{seconds:,.1f}",
        "Peak\nMB": "{peak_memory_mb:,.0f}",
    }
    return Section(
        "Equilibria and effort",
        [_sheet("Method", campaign.summary, columns)],
        "Each figure is the median of the cases' medians. The distances are from the reference: "
        "prices in widths of their range, built sizes in MWh, and the stations' net profits as the "
        "largest change of any one station. A dash means that the figure was not measured.",
    )


def _by_prices(campaign: Benchmark) -> Section:
    columns = {
        "Cases": "{cases}",
        "Refused": "{refused}",
        "Gap, equal\nevaluations": "{gap_at_evaluations}",
        "Rank": "{rank_at_evaluations:.1f}",
        "Gap, equal\ntime": "{gap_at_time}",
        "Rank ": "{rank_at_time:.1f}",
        "Price\ndistance": "{price_distance:.2f}",
        "Profit\ndistance": "{profit_distance:.1%}",
    }
    table, sheets = campaign.by_prices, []
    for name in ("gap_at_evaluations", "gap_at_time"):
        table[name] = table[name].map(_gap, na_action="ignore").replace("failed", "none")
    for group, rows in table.groupby("prices", sort=False):
        sheets.append(_sheet(f"{group} prices", rows.droplevel("prices"), columns))
    return Section(
        "By the number of prices",
        sheets,
        "Gaps and distances are medians over the cases that the method took, and ranks are means. "
        "At equal evaluations, a method also pays for its solves outside evaluations. Equal time "
        "is the time limit, or the time in which the quickest method spent its budget. 'none' "
        "means no answer by then, and a dash a figure that was not measured.",
    )


def _ranks(campaign: Benchmark) -> Section:
    tests, summary = campaign.rank_tests, campaign.summary.sort_values("mean_rank")
    clear = tests[tests["adjusted_p_value"] < LEVEL]
    beaten = [", ".join(clear.loc[clear["method"] == m, "rival"]) or "none" for m in summary.index]
    columns = {"Mean rank": "{mean_rank:.2f}", "Significantly better than": "{beaten}"}
    overall = "Friedman's test needs two cases, and three methods that refused none."
    for p_value in tests.loc[tests["test"] == "friedman", "p_value"]:
        overall = f"Friedman's test of the methods that refused no case gives p = {p_value:.2g}."
    return Section(
        "Ranks",
        [_sheet("Method", summary.assign(beaten=beaten), columns)],
        "In each case the methods are ranked by their median gap, and rank 1 is the best. "
        f"{overall} A method is significantly better than another if Wilcoxon's signed-rank test "
        f"over the cases gives p < {LEVEL} after Holm's correction. With few cases no pair can. "
        "A dash means that the method refused every case.",
    )


def _equilibria(campaign: Benchmark) -> Section:
    return Section(
        "Equilibria by case",
        [_median_runs(campaign, case) for case in campaign.references.index],
        "Each column shows the method's run with the median gap, or the better of the two in the "
        "middle. Prices have six digits here, and all of them in equilibria.csv. A dash means that "
        "the run failed, or that it was saved without this figure.",
    )


def _median_runs(campaign: Benchmark, case: str) -> Sheet:
    """A column for each method, and a row for each price, size and station."""
    figures = campaign.equilibria[campaign.equilibria["case"] == case]
    figures = figures.set_index(["quantity", "name"])
    columns = {}
    for method, runs in campaign.runs[campaign.runs["case"] == case].groupby("method", sort=False):
        seed = runs.sort_values("gap", kind="stable")["seed"].iloc[(len(runs) - 1) // 2]
        own = figures[figures["method"] == method]
        columns[str(method)] = (own if pd.isna(seed) else own[own["seed"] == seed])["value"]
    rows = []
    references: dict[Any, float] = figures["reference"].to_dict()
    for (quantity, name), reference in references.items():
        values = (column.get((quantity, name), math.nan) for column in columns.values())
        title, form = _QUANTITIES[quantity]
        cells = ("-" if math.isnan(v) else form.format(v) for v in (reference, *values))
        rows.append([title.format(name), *cells])
    return Sheet([case, "Reference", *columns], rows)


def _sheet(corner: str, table: pd.DataFrame, columns: Mapping[str, str]) -> Sheet:
    """`columns` maps each heading to a format that names one column of the table."""

    def cells(row: Mapping[Any, Any]) -> Iterator[str]:
        for form in columns.values():
            value = row[form.strip("{}").partition(":")[0]]
            yield "-" if pd.isna(value) else form.format_map(row)

    rows = [[str(name), *cells(row)] for name, row in table.to_dict("index").items()]
    return Sheet([corner, *columns], rows)


def _gap(gap: float, unit: str = "%") -> str:
    if math.isnan(gap):
        return "refused"
    return "failed" if gap == math.inf else words.percent(gap).removesuffix("%") + unit


def _interval(row: Mapping[Any, Any], unit: str = "%") -> str:
    low, high = row["gap_low"], row["gap_high"]
    return "-" if math.isnan(low) else f"[{_gap(low, unit)}, {_gap(high, unit)}]"


def _pipes(sheet: Sheet) -> str:
    """A Markdown table. Names are the user's own, so they must not count as markup."""
    escapes = str.maketrans({"\n": " "} | {mark: f"\\{mark}" for mark in "\\|*_`"} | {"<": "&lt;"})
    header, *rows = ([c.translate(escapes) for c in row] for row in (sheet.header, *sheet.rows))
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
