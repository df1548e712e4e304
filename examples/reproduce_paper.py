"""Make the page "The paper, reproduced": the paper's tables and figures on public data.

    python examples/reproduce_paper.py docs          rewrites docs/paper.md and docs/figures/
    python examples/reproduce_paper.py OUT tiny      the same for another case of two products

Without a folder it writes to a new temporary one. Every verdict on the page is computed here.
"""

from __future__ import annotations

import argparse
import math
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import hses

GAINS = (0, 0.01, 0.02, 0.03, 0.05, 0.1)
PROFITS = ("objective", "cash_profit")

# The paper's figures as printed, with money in millions of dollars a year.
PAPER_TABLE_2 = (  # largest daily and hourly lease, lease cost, net profit, profit without storage
    ("19.15", "15.81", "0.617", "5.92", "5.83"),
    ("11.49", "9.49", "0.370", "3.55", "3.50"),
    ("7.66", "6.33", "0.247", "2.37", "2.33"),
    ("21.32", "14.48", "0.385", "1.96", "1.91"),
    ("11.09", "7.53", "0.200", "1.02", "0.99"),
    ("10.23", "6.95", "0.185", "0.94", "0.92"),
)


@dataclass(frozen=True)
class Measured:
    """The studies of one case. The first product stands for D-SES, and the second for H-SES."""

    result: hses.Result
    modes: hses.studies.Modes
    reoptimised: hses.studies.Modes
    surface: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    cash: hses.Result
    frontier: pd.DataFrame


def papers_modes(modes: hses.studies.Modes) -> hses.studies.Modes:
    """Without the one mode that the paper's Table 3 lacks."""
    return modes._replace(operator=modes.operator.drop("best without leasing"))


def measure(game: hses.Game, points: int) -> Measured:
    with hses.Evaluator(game) as evaluator:
        result = hses.solve(evaluator)
        return Measured(
            result=result,
            modes=papers_modes(hses.studies.compare(evaluator, result)),
            reoptimised=papers_modes(hses.studies.compare(evaluator, result, reoptimise=True)),
            surface=hses.studies.surface(evaluator, at=result, points=points),
            curves={
                name: hses.studies.demand(evaluator, name, at=result, points=2 * points - 1)
                for name in result.prices
            },
            cash=hses.solve(game.replace(settlement="cash")),
            frontier=hses.studies.frontier(evaluator, GAINS),
        )


def written(pattern: str, scale: float = 1) -> Callable[[float], str]:
    return lambda value: "-" if math.isnan(value) else format(round(value * scale, 9) + 0, pattern)


millions, whole, mwh = written(".3f", 1e-6), written(",.0f"), written(".2f")
percent, gain, years = written(".0%"), written(".2%"), written(".1f")


def price(value: float) -> str:
    return "-" if math.isnan(value) else np.format_float_positional(value, trim="-")


def pair(values: Iterable[float]) -> str:
    return f"({', '.join(map(price, values))})"


def proof(status: str, bound: float | None) -> str:
    known = bound is not None and not math.isnan(bound)
    return status.replace("_", " ") + (f", bound {math.ceil(bound or 0):,}" if known else "")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "--:") -> str:
    rule = ["---", *[align] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def beside(ours: Iterable[str], paper: Sequence[str]) -> list[str]:
    theirs = iter(paper)
    return [f"{cell} *({other})*" if (other := next(theirs, "")) else cell for cell in ours]


def by_mode(
    modes: pd.DataFrame, lines: Iterable[tuple[str, str, Callable[[float], str], str]]
) -> list[list[str]]:
    return [
        [title, *beside(map(write, modes[column]), paper.split())]
        for title, column, write, paper in lines
    ]


def table_2(found: Measured) -> str:
    outcome = found.result.outcome
    rows = []
    for s, (name, station) in enumerate(outcome.stations.items()):
        money = station.lease_cost, station.net_profit, station.profit_without_storage
        cells = [*map(mwh, station.max_lease_mwh.values()), *map(millions, money)]
        rows.append([name, *beside(cells, PAPER_TABLE_2[s] if s < len(PAPER_TABLE_2) else ())])
    leases = [f"Largest {name} lease, MWh" for name in outcome.prices]
    return table(["Station", *leases, "Lease cost", "Net profit", "Without storage"], rows)


def table_3(modes: pd.DataFrame, names: Sequence[str], *, with_paper: bool) -> str:
    daily, hourly = names
    lines = [
        (f"Price of {daily}", f"{daily}_price", price, "1.02"),
        (f"Price of {hourly}", f"{hourly}_price", price, "0.22"),
        (f"Built {daily}, MWh", f"{daily}_built_mwh", mwh, "21.32 21.32 0 21.32"),
        (f"Built {hourly}, MWh", f"{hourly}_built_mwh", mwh, "15.81 0 15.81 15.81"),
        ("Investment", "investment", millions, "1.14 0.58 0.57 1.14"),
        ("Lease revenue", "lease_revenue", millions, "2.01 1.50 0.53 0"),
        ("**Published objective**", "objective", millions, "1.65 1.47 0.25 -0.32"),
        ("**Cash profit**", "cash_profit", millions, ""),
        ("Return, on the objective", "objective_return", percent, "145% 253% 44% -28%"),
        ("Return, in cash", "cash_return", percent, ""),
        ("Payback on the objective, years", "objective_payback_years", years, ""),
        ("Payback in cash, years", "cash_payback_years", years, ""),
    ]
    if with_paper:
        return table(["", *modes.index], by_mode(modes, lines))
    rows = by_mode(modes, [(title, column, write, "") for title, column, write, _ in lines[:8]])
    rows.append(["Search", *map(proof, modes["status"], modes["bound"])])
    return table(["", *modes.index], rows)


def table_4(modes: pd.DataFrame, names: Sequence[str]) -> str:
    daily, hourly = names
    modes = modes.assign(built=modes[f"{daily}_built_mwh"] + modes[f"{hourly}_built_mwh"])
    lines = [
        (f"Largest {daily} lease, MWh", f"{daily}_max_lease_mwh", mwh, "19.15 19.15 0 0 0"),
        (f"Largest {hourly} lease, MWh", f"{hourly}_max_lease_mwh", mwh, "15.81 0 15.81 0 0"),
        ("Built, MWh", "built", mwh, "0 0 0 8.36 0"),
        ("Penalty", "penalty", millions, "0 0.04 0.01 0.10 1.59"),
        ("Lease cost", "lease_cost", millions, "0.62 0.44 0.19 0 0"),
        ("Investment", "investment", millions, "0 0 0 0.11 0"),
        ("**Net profit**", "net_profit", millions, "5.92 5.90 5.91 5.88 5.83"),
    ]
    return table(["", *modes.index], by_mode(modes, lines))


def verdict(published: bool, cash: bool | None = None) -> str:
    if cash is None or cash == published:
        return "Holds" if published else "**Does not hold**"
    return "**Not in cash**" if published else "**Only in cash**"


def price_findings(found: Measured) -> Iterable[list[str]]:
    result = found.result
    daily, hourly = result.prices

    def inside(answer: hses.Result) -> bool:
        ranges = ((p.price_range, answer.prices[p.name]) for p in answer.outcome.game.products)
        margins = (min(x - low, high - x) / (high - low or 1) for (low, high), x in ranges)
        return min(margins) > 1e-3

    edge = "" if inside(found.cash) else ", an edge of the range"
    yield [
        "Profit rises and then falls with each price",
        verdict(inside(result), inside(found.cash)),
        f"The objective peaks at {pair(result.prices.values())}, and the cash profit at "
        f"{pair(found.cash.prices.values())}{edge}.",
    ]
    curve = found.curves[daily]
    here, *higher = curve[curve.index >= result.prices[daily]].reset_index().to_dict("records")
    for row in higher[:1]:
        beyond = row[f"{daily}_price"]
        yield [
            f"Profit falls off a cliff just above the best {daily} price",
            verdict(*(bool(row[c] < here[c] - 0.1 * abs(here[c])) for c in PROFITS)),
            f"At {price(beyond)} the objective goes from {millions(here['objective'])} to "
            f"{millions(row['objective'])}, and the cash profit from "
            f"{millions(here['cash_profit'])} to {millions(row['cash_profit'])}.",
        ]
    curve = found.curves[hourly]
    leased, revenue = curve[f"{hourly}_mean_leased_mwh"], curve["lease_revenue"]
    peak = int(revenue.argmax())
    falls = bool((leased.diff().dropna() < 1e-6).all() and leased.iloc[-1] < leased.iloc[0])
    yield [
        f"As the {hourly} price rises, leases fall, and lease revenue rises and then falls",
        verdict(falls and 0 < peak < len(revenue) - 1),
        f"The mean lease goes from {mwh(leased.iloc[0])} to {mwh(leased.iloc[-1])} MWh. Revenue "
        f"is {millions(revenue.iloc[0])}, then {millions(revenue.max())} at "
        f"{price(revenue.index[peak])}, then {millions(revenue.iloc[-1])}.",
    ]


def operator_findings(found: Measured) -> Iterable[list[str]]:
    modes, books = found.modes.operator, found.result.outcome.operator
    hybrid, first, second, idle = (row for _, row in modes.iterrows())

    def both(row: pd.Series) -> str:
        return f"{millions(row['objective'])} (cash {millions(row['cash_profit'])})"

    yield [
        "Leasing makes the operator a profit",
        verdict(*(bool(hybrid[c] > 0) for c in PROFITS)),
        f"The objective is {both(hybrid)}.",
    ]
    yield [
        "Without leasing, the batteries lose money",
        verdict(idle["cash_profit"] < 0),
        f"They earn {millions(idle['cash_profit'])}.",
    ]
    yield [
        "Leasing beats not leasing",
        verdict(*(bool(hybrid[c] > idle[c]) for c in PROFITS)),
        f"{both(hybrid)} against {millions(idle['cash_profit'])}.",
    ]
    yield [
        "Two products earn the operator more than either alone",
        verdict(*(bool(hybrid[c] > max(first[c], second[c])) for c in PROFITS)),
        f"{both(hybrid)} against {both(first)} and {both(second)}.",
    ]
    alone = [row for _, row in found.reoptimised.operator.iloc[1:3].iterrows()]
    yield [
        "The same, when each product alone gets its own best price",
        verdict(*(bool(hybrid[c] > max(row[c] for row in alone)) for c in PROFITS)),
        f"{both(hybrid)} against {' and '.join(map(both, alone))}.",
    ]
    returns = ("objective_return", "cash_return")
    yield [
        f"The return on investment is higher with {first.name} than with both",
        verdict(*(bool(first[c] > hybrid[c]) for c in returns)),
        "{} (cash {}) against {} (cash {}).".format(
            *(percent(row[c]) for row in (first, hybrid) for c in returns)
        ),
    ]
    ratios = [ratio or 0 for ratio in books.overbooking_ratio.values()]
    yield [
        "The operator builds less than the stations lease",
        verdict(min(ratios) > 1.001),
        f"Peak leases are {' and '.join(map(mwh, ratios))} times the built sizes.",
    ]


def station_findings(found: Measured) -> Iterable[list[str]]:
    stations = found.modes.stations
    profit = stations["net_profit"].unstack()[list(stations.index.unique("mode"))]
    hybrid, first, second, own, bare = (profit[mode] for mode in profit.columns)
    gains = found.result.outcome.profits["gain"]
    claims = {
        "Every station gains from leasing": (
            hybrid - bare,
            f" Gains run from {gain(gains.min())} to {gain(gains.max())}; the paper's first "
            "station gains 1.5%.",
        ),
        "Two products earn a station more than either alone": (
            hybrid - np.maximum(first, second),
            "",
        ),
        "Leasing even one product beats building": (np.minimum(first, second) - own, ""),
        "Building beats having no storage": (own - bare, ""),
    }
    for claim, (margin, more) in claims.items():
        count = int((margin > 1).sum())
        yield [claim, verdict(count == len(margin)), f"For {count} of {len(margin)}.{more}"]
    penalty = stations["penalty"].groupby("mode").sum()
    leased, unaided = penalty["all products"], penalty["no storage"]
    yield [
        "Leasing all but removes the deviation penalty",
        verdict(leased < 0.1 * unaided),
        f"All stations' penalties go from {millions(unaided)} to {millions(leased)}.",
    ]


def frontier_table(found: Measured) -> str:
    names = list(found.result.prices)
    rows = [
        [
            percent(row["min_station_gain"]),
            pair(row[f"{name}_price"] for name in names),
            whole(row["cash_profit"]),
            gain(row["lowest_gain"]),
            proof(row["status"], row["bound"]),
        ]
        for row in found.frontier.reset_index().to_dict("records")
    ]
    return table(["Guaranteed gain", "Prices", "Cash profit", "Lowest gain", "Search"], rows)


def page(found: Measured, case: str) -> str:
    result, cash = found.result, found.cash
    books, names = result.outcome.operator, list(result.prices)
    daily, hourly = names
    station = next(iter(result.outcome.stations))
    findings = [*price_findings(found), *operator_findings(found), *station_findings(found)]
    held = sum(row[1] == "Holds" for row in findings)
    uncashed = sum(row[1] == verdict(True, False) for row in findings)
    game = result.outcome.game
    capped = sum(
        result.outcome.stations[s.name].max_lease_mwh[p.name] > game.lease_limit_mwh(s, p) - 1e-6
        for s in game.stations
        for p in game.products
    )
    data = (
        "The case has the paper's station sizes and batteries, with output from RTS-GMLC\n"
        "(DOE/NREL/ALLIANCE) and ERCOT's day-ahead prices for 2022.\n"
    ) * (case == "six-stations")
    return f"""\
# The paper, reproduced

This page runs the case study of "Stackelberg game-based three-stage optimal pricing and planning
strategy for hybrid shared energy storage" on the case `{case}`.
`python examples/reproduce_paper.py docs` writes it; do not edit it by hand.

{data}The paper's own days are not published, so the two can be compared in kind only. No input was
tuned toward its numbers. Money is in millions a year unless it is written in full, and the
paper's figures are *(in brackets)*. [Studies](studies.md) defines every mode and column.

The equilibrium is at prices {pair(result.prices.values())} *(1.02, 0.22)*. The published objective
there is {whole(result.objective)} ({proof(result.status, result.bound)}), and the operator's cash
profit is {whole(books.cash_profit)}. They differ because equation (19), as printed, counts the
lease fees twice.

## Which findings hold

Of {len(findings)} findings, {held} hold here, and {uncashed} more hold for the published objective
but not for the cash profit. A cliff is a fall of more than a tenth, and "all but removes" leaves
less than a tenth.

{table(["The paper's finding", "Here", "Measured"], findings, "---")}

## Table 2: the equilibrium

{table_2(found)}

The operator builds {" and ".join(map(mwh, books.built_mwh.values()))} MWh *(21.32 and 15.81)*.
Of the {len(game.stations) * 2} largest leases, {capped} are at the lease limit. The paper states no
such limit; ours is `max_lease_mwh_per_mw`.

## Table 3: the operator's modes

A product alone keeps its price and its built size from the game with both. With no leasing, the
operator trades the same batteries and no station's output. The paper's net profit stands beside
the published objective.

{table_3(found.modes.operator, names, with_paper=True)}

Payback is simple: the cost to build over the yearly profit before the annuity. The paper gives
4.1 years for both products; simple payback on its figures is 3.2.

With the price and size of each product alone chosen anew, for the published objective:

{table_3(found.reoptimised.operator.iloc[:3], names, with_paper=False)}

## Table 4: the modes of {station}

{table_4(found.modes.stations.loc[[station]].droplevel("station"), names)}

## Figure 5: the scenarios

![Market price and station output in each scenario](figures/scenarios.png)

## Figure 6: profit over both prices

![Published objective and cash profit over both prices](figures/surface.png)

The grid has {len(found.surface):,} points. The paper shows 1 to 1.2 by 0.1 to 0.5.

## Figure 7: along the {hourly} price

![Leases and money along the second price](figures/demand-2.png)

## Figure 8: along the {daily} price

![Leases and money along the first price](figures/demand-1.png)

## What counting the fee twice does

Equation (23) pays each station its profit net of the fee, and (19) adds the fee again. So the
objective is the cash profit plus the lease revenue, here {millions(books.cash_profit)} +
{millions(books.lease_revenue)} = {millions(result.objective)}. If the paper's 1.65 follows (19) as
printed, its cash profit is 1.65 - 2.01 = -0.36. We have not seen the authors' code.

Within the same price ranges, an operator who maximises cash instead posts
{pair(cash.prices.values())}, takes
{whole(cash.outcome.operator.lease_revenue)} in fees and earns {whole(cash.objective)}
({proof(cash.status, cash.bound)}). Guaranteeing every station a gain over its profit without
storage, with `min_station_gain`, gives this frontier:

{frontier_table(found)}

![Cash profit, prices and built sizes against the guaranteed gain](figures/frontier.png)
"""


def figures(found: Measured) -> dict[str, Figure]:
    result = found.result
    curves = enumerate(found.curves.values(), 1)
    return {
        "scenarios": hses.figures.scenarios(result.outcome.game),
        "surface": hses.figures.surface(found.surface, result),
        **{f"demand-{k}": hses.figures.demand(curve, result) for k, curve in curves},
        "frontier": hses.figures.frontier(found.frontier),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", nargs="?", type=Path, help="the folder for paper.md and figures/")
    parser.add_argument("case", nargs="?", default="six-stations", help="a case of two products")
    parser.add_argument("--points", type=int, default=41, help="steps along each price")
    options = parser.parse_args()
    try:
        game = hses.load_case(options.case).replace(settlement="published", min_station_gain=None)
        if len(game.products) != 2:
            parser.error(f"the paper has two products, and this case has {len(game.products)}")
        found = measure(game, options.points)
        out = options.out or Path(tempfile.mkdtemp(prefix="hses-paper-"))
        for name, figure in figures(found).items():
            file = hses.figures.save(figure, out / "figures" / f"{name}.png")
            with Image.open(file) as image:  # a palette keeps the files small enough to commit
                small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(file, optimize=True)
    except hses.InputError as error:
        parser.error(str(error))
    (out / "paper.md").write_text(page(found, options.case), encoding="utf-8")
    print(f"Wrote {out / 'paper.md'} and its figures")


if __name__ == "__main__":
    main()
