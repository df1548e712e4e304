"""The records of a campaign as tables. Failed trials stay in every count."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hses.display import notebook_html
from hses.game import Game
from hses.model.operator import turnover
from hses.studies.benchmarking import inference

CLOSE = 0.01
"""A trial counts as a success once it is within this share of the reference."""
_SMALLEST_SCALE = 1e-4  # of a year's turnover: keeps the gap finite where the optimum is zero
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
    """By case: its size, the best objective, and whether that is proved or only best known."""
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
            own = [record for record in records if record["case"] == case]
            answered = [record for record in own if "objective" in record]
            best: Record = max(answered, key=lambda record: record["objective"], default={})
            proof: Record = next((record for record in own if record["reference"]), {})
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
                }
            )
            runs += [_row(record, best, game) for record in own if not record["reference"]]
            figures += [row for r in answered if not r["reference"] for row in _figures(r, best)]
        return cls(
            pd.DataFrame(runs).astype({"seed": "Int64"}),
            pd.DataFrame(references).set_index("case"),
            pd.DataFrame(figures, columns=_FIGURE).astype({"seed": "Int64"}),
        )

    @property
    def by_case(self) -> pd.DataFrame:
        """Counts and medians by case and method. A failure has an infinite gap.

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
        return summary.assign(mean_rank=inference.mean_ranks(by_case["gap"].unstack(sort=False)))

    @property
    def rank_tests(self) -> pd.DataFrame:
        """Whether the methods' median gaps differ, with each case as one observation.

        One row is Friedman's test of all methods, if there are three and at least two cases. Each
        other row is Wilcoxon's signed-rank test of a `method` that leads its `rival`, with the
        cases won (`wins`) and lost (`losses`). `adjusted_p_value` has Holm's correction.
        """
        return inference.rank_tests(self.by_case["gap"].unstack(sort=False))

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
        return {n: getattr(self, n) for n in (*names, "success_over_time", "performance_profile")}

    def __repr__(self) -> str:
        methods, cases = self.runs["method"].unique().tolist(), len(self.references)
        return f"Benchmark(methods={methods}, cases={cases}, runs={len(self.runs)})"

    def _repr_html_(self) -> str:
        return notebook_html("Benchmark", [], [self.summary, self.references])

    def _counted(self) -> pd.DataFrame:
        runs = self.runs
        return runs.assign(
            failed=runs["objective"].isna(),
            time_limited=(runs["stopped_by"] == "time_limit") | (runs["status"] == "timed_out"),
            proved=runs["status"] == "optimal",
            close=runs["gap"] <= CLOSE,
        )

    def _share_below(self, values: pd.Series[float], name: str) -> pd.DataFrame:
        levels = np.unique(values[np.isfinite(values)])
        reached = pd.DataFrame(values.to_numpy()[:, None] <= levels, columns=levels)
        by_case = reached.groupby([self.runs["method"], self.runs["case"]], sort=False).mean()
        return by_case.groupby("method", sort=False).mean().T.rename_axis(index=name, columns=None)


_MEDIANS = (
    *("price_distance", "size_distance_mwh"),
    *("evaluations", "inner_solves", "seconds", "peak_memory_mb", "profit_distance"),
)
_GAP_INTERVAL: dict[str, Any] = {
    "gap_low": ("gap", lambda gaps: inference.median_interval(gaps)[0]),
    "gap_high": ("gap", lambda gaps: inference.median_interval(gaps)[1]),
}


def _figures(record: Record, best: Record) -> Iterator[tuple[Any, ...]]:
    run = record["case"], record["method"], record["seed"]
    for quantity, key in _QUANTITIES.items():
        for name, value in record.get(key, {}).items():
            yield *run, quantity, name, value, best.get(key, {}).get(name, math.nan)


def _row(record: Record, best: Record, game: Game) -> dict[str, Any]:
    row = {name: math.nan if record.get(name) is None else record[name] for name in _COPIED}
    row |= {"gap": math.inf, "price_distance": math.nan, "size_distance_mwh": math.nan}
    row |= {"seconds_to_1_percent": math.inf, "evaluations_to_1_percent": math.inf}
    row["profit_distance"] = math.nan
    if "objective" not in record:
        return row
    least_scale = _SMALLEST_SCALE * turnover(game)
    scale = max(abs(best["objective"]), least_scale)
    row["gap"] = (best["objective"] - record["objective"]) / scale
    row["price_distance"] = math.hypot(
        *(
            (record["prices"][p.name] - best["prices"][p.name]) / (np.ptp(p.price_range) or 1)
            for p in game.products
        )
    )
    row["size_distance_mwh"] = math.dist(record["built_mwh"].values(), best["built_mwh"].values())
    if "net_profit" in record and "net_profit" in best:
        row["profit_distance"] = max(
            abs(record["net_profit"][name] - profit) / max(abs(profit), least_scale)
            for name, profit in best["net_profit"].items()
        )
    for seconds, evaluations, objective in record["improvements"]:
        if best["objective"] - objective <= CLOSE * scale:
            return row | {"seconds_to_1_percent": seconds, "evaluations_to_1_percent": evaluations}
    return row
