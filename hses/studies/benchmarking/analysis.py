"""The records of a campaign as tables. Failed trials stay in every count."""

from __future__ import annotations

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hses.display import notebook_html
from hses.game import Game
from hses.game.tariffs import price_products
from hses.model.operator import turnover
from hses.studies.benchmarking import inference

CLOSE = 0.01
"""A trial counts as a success once it is within this share of the reference."""
_SMALLEST_SCALE = 1e-4  # of a year's turnover: keeps the gap finite where the optimum is zero
_ROUND_OFF = 1e-6  # of the objective
_PRICE_GROUPS = {"1-2": 2, "3-5": 5, "6-12": 12, "13+": math.inf}
"""The groups of `Benchmark.by_prices`, each with its most prices."""
_OLD_REFUSAL = re.compile("InputError: .*does not apply")  # saved as a failure before version 0.4
_EQUAL_EFFORT = ("at_evaluations", "at_time")
_COPIED = (
    *("case", "method", "seed", "status", "stopped_by", "objective", "cash_profit", "bound"),
    *("evaluations", "inner_solves", "seconds", "solver_seconds", "peak_memory_mb", "error"),
)
_QUANTITIES = {"price": "prices", "built_mwh": "built_mwh", "net_profit": "net_profit"}
"""What makes up an equilibrium, and its key in a record. A record may lack the last."""
_FIGURE = ["case", "method", "seed", "quantity", "name", "value", "reference"]
Record = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A finished campaign.

    Example:
        >>> campaign = hses.studies.benchmark(["grid"], ["micro"], budget=4)
        >>> campaign.summary.index.tolist()
        ['grid']
    """

    runs: pd.DataFrame
    """One row for each trial."""
    references: pd.DataFrame
    """By case: its size, the best objective, and whether that is proved or only best known.
    For an instance of the library also its `best_known`, and the run that beats it, if any."""
    equilibria: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_FIGURE))
    """One row for each price, built size and station's net profit of each trial that answered,
    beside the same figure of the reference."""

    @classmethod
    def of(cls, records: Sequence[Record], games: Mapping[str, Game]) -> Benchmark:
        """The tables of these trials' records, on the games that they name.

        Args:
            records: The trials, as a campaign saves them.
            games: By the name of each case, its game.
        """
        runs, references, figures = [], [], []
        for case, game in games.items():
            own = _judged([record for record in records if record["case"] == case], game)
            answered = [record for record in own if "objective" in record]
            best: Record = max(answered, key=lambda record: record["objective"], default={})
            proof: Record = next((record for record in own if record["reference"]), {})
            seconds = _equal_time([record for record in answered if not record["reference"]])
            references.append(
                {
                    "case": case,
                    "stations": len(game.stations),
                    "days": len(game.scenarios),
                    "step_minutes": game.step_hours * 60,
                    "products": len(game.products),
                    "settlement": game.settlement,
                    "objective": best.get("objective", math.nan),
                    "cash_profit": best.get("cash_profit", math.nan),
                    "bound": proof.get("bound", math.nan),
                    "reference": "proved" if proof.get("status") == "optimal" else "best known",
                    "prices": len(game.price_names),
                    "equal_seconds": seconds,
                    "best_known": proof.get("best_known", math.nan),
                    "beaten_by": _record_breaker(best, proof, game),
                }
            )
            runs += [_row(r, best, game, seconds) for r in own if not r["reference"]]
            figures += [row for r in answered if not r["reference"] for row in _figures(r, best)]
        return cls(
            pd.DataFrame(runs).astype({"seed": "Int64"}),
            pd.DataFrame(references).set_index("case"),
            pd.DataFrame(figures, columns=_FIGURE).astype({"seed": "Int64"}),
        )

    @property
    def by_case(self) -> pd.DataFrame:
        """Counts and medians by case and method. A failure has an infinite gap, a refusal none.

        `gap_low` and `gap_high` enclose the median gap over the seeds, with 95% confidence.
        """
        return (
            self._counted()
            .groupby(["case", "method"], sort=False)
            .agg(
                runs=("status", "size"),
                failed=("failed", "sum"),
                time_limited=("time_limited", "sum"),
                proved=("proved", "sum"),
                within_1_percent=("close", "mean"),
                gap=("gap", "median"),
                worst_gap=("gap", "max"),
                **{name: (name, "median") for name in _MEDIANS},
                **_GAP_INTERVAL,
                refused=("refused", "sum"),
                **{f"gap_{at}": (f"gap_{at}", "median") for at in _EQUAL_EFFORT},
            )
        )

    @property
    def summary(self) -> pd.DataFrame:
        """By method. Counts are summed, and every case weighs the same in the rest.

        `gap_low` and `gap_high` enclose the median gap over the cases, with 95% confidence.
        """
        rules = dict.fromkeys(("runs", "failed", "time_limited", "proved"), "sum")
        rules |= {"within_1_percent": "mean", "gap": "median", "worst_gap": "max"}
        rules |= dict.fromkeys(_MEDIANS, "median")
        by_case = self.by_case
        summary = by_case.groupby("method", sort=False).agg(
            **{name: (name, rule) for name, rule in rules.items()}, **_GAP_INTERVAL
        )
        return summary.assign(
            mean_rank=inference.ranks(self._across(by_case["gap"])).mean(),
            refused=by_case["refused"].groupby("method").sum(),
        )

    @property
    def by_prices(self) -> pd.DataFrame:
        """By the cases' number of prices, in groups, and by method: medians over the cases.

        The gaps and mean ranks are at equal evaluations and at equal time. `cases` counts those
        that the method took, and `refused` the others.
        """
        by_case = self.by_case
        for at in _EQUAL_EFFORT:
            places = inference.ranks(self._across(by_case[f"gap_{at}"]))
            by_case[f"rank_{at}"] = [places.loc[case, method] for case, method in by_case.index]
        counts = by_case.index.get_level_values("case").map(self.references["prices"].to_dict())
        groups = pd.cut(counts, [0, *_PRICE_GROUPS.values()], labels=list(_PRICE_GROUPS))
        rows = by_case.reset_index().assign(prices=groups).sort_values("prices", kind="stable")
        medians = (*(f"gap_{at}" for at in _EQUAL_EFFORT), *_DISTANCES)
        return (
            rows.astype({"prices": str})
            .groupby(["prices", "method"], sort=False)
            .agg(
                cases=("gap", "count"),
                refused=("gap", lambda gaps: gaps.isna().sum()),
                **{name: (name, "median") for name in medians},
                **{f"rank_{at}": (f"rank_{at}", "mean") for at in _EQUAL_EFFORT},
            )
        )

    @property
    def rank_tests(self) -> pd.DataFrame:
        """Whether the methods' median gaps differ, with each case as one observation.

        One row is Friedman's test of the methods that refused no case, if there are three and at
        least two cases. Each other row is Wilcoxon's signed-rank test of a `method` that leads its
        `rival`, with the cases won (`wins`) and lost (`losses`). `adjusted_p_value` has Holm's
        correction.
        """
        return inference.rank_tests(self._across(self.by_case["gap"]))

    @property
    def success_over_time(self) -> pd.DataFrame:
        """By seconds and method: the share of runs that are within 1% by then."""
        return self._share_below(self.runs["seconds_to_1_percent"], "seconds")

    @property
    def performance_profile(self) -> pd.DataFrame:
        """Dolan and Moré's profile: the share of runs that get within 1% in at most `ratio`
        times the time of the fastest method on the same case and seed."""
        runs, time = self.runs, "seconds_to_1_percent"
        # A method without a seed stands in for itself against every seed.
        seeds = runs["seed"].dropna().unique().tolist() or [0]
        paired = runs.assign(seed=pd.Series([seeds if pd.isna(s) else [s] for s in runs["seed"]]))
        paired = paired.explode("seed", ignore_index=True)
        ratio = paired[time] / paired.groupby(["case", "seed"])[time].transform("min")
        return Benchmark(paired, self.references)._share_below(ratio, "ratio")

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        names = ("summary", "by_case", "references", "runs", "equilibria", "rank_tests")
        curves = ("success_over_time", "performance_profile")
        return {name: getattr(self, name) for name in (*names, *curves, "by_prices")}

    def __repr__(self) -> str:
        methods, cases = self.runs["method"].unique().tolist(), len(self.references)
        return f"Benchmark(methods={methods}, cases={cases}, runs={len(self.runs)})"

    def _repr_html_(self) -> str:
        return notebook_html("Benchmark", [], [self.summary, self.references])

    def _across(self, values: pd.Series[float]) -> pd.DataFrame:
        """A column for each method. pandas 2.2 mislabels them under ``unstack(sort=False)``."""
        return values.unstack().reindex(columns=self.runs["method"].unique())

    def _counted(self) -> pd.DataFrame:
        runs, refused = self.runs, self.runs["status"] == "refused"
        return runs.assign(
            refused=refused,
            failed=runs["objective"].isna() & ~refused,
            time_limited=(runs["stopped_by"] == "time_limit") | (runs["status"] == "timed_out"),
            proved=runs["status"] == "optimal",
            close=(runs["gap"] <= CLOSE).astype(float).mask(refused),
        )

    def _share_below(self, values: pd.Series[float], name: str) -> pd.DataFrame:
        levels = np.unique(values[np.isfinite(values)])
        reached = pd.DataFrame(values.to_numpy()[:, None] <= levels, columns=levels).astype(float)
        reached.loc[self.runs["status"] == "refused"] = math.nan
        by_case = reached.groupby([self.runs["method"], self.runs["case"]], sort=False).mean()
        return by_case.groupby("method", sort=False).mean().T.rename_axis(index=name, columns=None)


_DISTANCES = ("price_distance", "size_distance_mwh", "profit_distance")
_MEDIANS = (
    *("price_distance", "size_distance_mwh"),
    *("evaluations", "inner_solves", "seconds", "peak_memory_mb", "profit_distance"),
)
_GAP_INTERVAL: dict[str, Any] = {
    "gap_low": ("gap", lambda gaps: inference.median_interval(gaps.dropna())[0]),
    "gap_high": ("gap", lambda gaps: inference.median_interval(gaps.dropna())[1]),
}


def _figures(record: Record, best: Record) -> Iterator[tuple[Any, ...]]:
    run = record["case"], record["method"], record["seed"]
    for quantity, key in _QUANTITIES.items():
        for name, value in record.get(key, {}).items():
            yield *run, quantity, name, value, best.get(key, {}).get(name, math.nan)


def _scale(money: float, game: Game) -> float:
    return max(abs(money), _SMALLEST_SCALE * turnover(game))


def _judged(records: Sequence[Record], game: Game) -> list[Record]:
    """The records of one case, in which a run fails if another's answer refutes its bound."""
    # An answer with regret may earn more than the stations' best responses would allow.
    exact = [r["objective"] for r in records if "objective" in r and not r.get("regret")]
    best = max(exact, default=-math.inf)
    judged = []
    for record in records:
        bound = record.get("bound")
        if bound is not None and bound < best - _ROUND_OFF * _scale(bound, game):
            error = f"its bound of {bound:,.2f} is false, since other prices earn {best:,.2f}"
            kept = {key: value for key, value in record.items() if key != "objective"}
            record = kept | {"status": "failed", "error": error, "bound": None}
        elif record["status"] == "failed" and _OLD_REFUSAL.match(record["error"]):
            record = {**record, "status": "refused"}
        judged.append(record)
    return judged


def _equal_time(records: Sequence[Record]) -> float:
    """The seconds of search that every method had: the time limit, or less if some method's
    median run had spent its budget by then."""
    spent = defaultdict(list)
    for record in records:
        if record.get("budget") and record["evaluations"] >= record["budget"]:
            spent[record["method"]].append(record.get("search_seconds", record["seconds"]))
    limits = [record.get("time_limit", math.inf) for record in records]
    return float(min([*limits, *map(statistics.median, spent.values())], default=math.nan))


def _record_breaker(best: Record, proof: Record, game: Game) -> str | None:
    """The run that earns more than the library's best known answer, beyond a tie."""
    known = proof.get("best_known", math.nan)
    if not best.get("objective", math.nan) - known >= inference.RESOLUTION * _scale(known, game):
        return None
    return str(best["method"]) + ("" if best["seed"] is None else f", seed {best['seed']}")


def _row(record: Record, best: Record, game: Game, equal_seconds: float) -> dict[str, Any]:
    row = {name: math.nan if record.get(name) is None else record[name] for name in _COPIED}
    no_answer = math.nan if record["status"] == "refused" else math.inf
    row |= {"gap": no_answer, "price_distance": math.nan, "size_distance_mwh": math.nan}
    row |= {"seconds_to_1_percent": math.inf, "evaluations_to_1_percent": math.inf}
    row |= {"profit_distance": math.nan, "gap_at_evaluations": no_answer, "gap_at_time": no_answer}
    if "objective" not in record:
        return row

    def gap(objective: float) -> float:
        return float(best["objective"] - objective) / _scale(best["objective"], game)

    row["gap"] = gap(record["objective"])
    widths = (np.ptp(product.price_range) or 1 for product in price_products(game))
    row["price_distance"] = math.hypot(
        *(
            (record["prices"][name] - best["prices"][name]) / width
            for name, width in zip(game.price_names, widths, strict=True)
        )
    )
    row["size_distance_mwh"] = math.dist(record["built_mwh"].values(), best["built_mwh"].values())
    if "net_profit" in record and "net_profit" in best:
        row["profit_distance"] = max(
            abs(record["net_profit"][name] - profit) / _scale(profit, game)
            for name, profit in best["net_profit"].items()
        )
    for seconds, evaluations, objective in reversed(record["improvements"]):
        if gap(objective) <= CLOSE:
            row |= {"seconds_to_1_percent": seconds, "evaluations_to_1_percent": evaluations}
    gaps = np.array([gap(objective) for _, _, objective in record["improvements"]])
    in_time = np.array([seconds <= equal_seconds for seconds, _, _ in record["improvements"]])
    row["gap_at_time"] = gaps[in_time].min(initial=math.inf)
    row["gap_at_evaluations"] = math.nan  # runs saved before version 0.4 have no charges
    if "charges" in record:
        paid = np.floor(record["charges"]) <= (record["budget"] or math.inf)
        row["gap_at_evaluations"] = gaps[paid].min(initial=math.inf)
    return row
