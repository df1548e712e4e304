"""Intervals and rank tests on gaps. They assume no distribution, since gaps cluster at cliffs."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hses.arrays import Array

LEVEL = 0.05
"""Intervals have a confidence of at least 1 minus this, and a lower p-value is significant."""
RESOLUTION = 1e-4
"""Gaps that differ by less than this tie. It is the gap at which `Exact` stops by default."""
_COLUMNS = ["test", "method", "rival", "wins", "losses", "statistic", "p_value", "adjusted_p_value"]


def median_interval(gaps: pd.Series[float]) -> tuple[float, float]:
    """The two values that enclose the true median, by the sign test. Under six values give NaN."""
    interval: Any = stats.quantile_test(gaps.to_numpy(float)).confidence_interval(1 - LEVEL)
    return float(interval.low), float(interval.high)


def ranks(gaps: pd.DataFrame) -> pd.DataFrame:
    """For gaps by case and method: 1, plus the methods ahead, plus half of those that tie.

    A refusal has neither a gap nor a rank. The other ranks of its case are stretched over the
    whole scale, so that a smaller field flatters nobody.
    """
    values = _comparable(gaps).to_numpy()
    behind = values[:, :, None] - values[:, None, :]  # by case, method and rival
    ahead = (behind >= RESOLUTION).sum(axis=2) + ((abs(behind) < RESOLUTION).sum(axis=2) - 1) / 2
    rivals = gaps.notna().sum(axis=1).to_numpy()[:, None] - 1
    stretched = 1 + ahead * (len(gaps.columns) - 1) / rivals.clip(1)
    return pd.DataFrame(stretched, gaps.index, gaps.columns).where(gaps.notna())


def rank_tests(gaps: pd.DataFrame) -> pd.DataFrame:
    """For gaps by case and method: Friedman's test, and Wilcoxon's of each pair.

    Friedman's test takes the methods that refused no case, and Wilcoxon's the cases that both
    methods took.
    """
    complete, gaps = gaps.dropna(axis=1), _comparable(gaps)
    pairs = [_wilcoxon(gaps, *pair) for pair in itertools.combinations(gaps.columns, 2)]
    # Holm's correction: of m p-values, the least counts m times, the next m - 1 times, and so on.
    adjusted = 0.0
    for place, pair in enumerate(sorted(pairs, key=lambda pair: pair["p_value"])):
        adjusted = max(adjusted, (len(pairs) - place) * pair["p_value"])
        pair["adjusted_p_value"] = min(adjusted, 1.0)
    overall = [_friedman(ranks(complete))] if len(gaps) >= 2 and len(complete.columns) >= 3 else []
    table = pd.DataFrame([*overall, *pairs], columns=_COLUMNS)
    return table.astype({"wins": "Int64", "losses": "Int64"})


def _comparable(gaps: pd.DataFrame) -> pd.DataFrame:
    """A failure's infinite gap becomes one that loses by more than any answer does."""
    worst = gaps.replace(math.inf, 0).fillna(0).abs().to_numpy().max(initial=0)
    return gaps.replace(math.inf, 3 * worst + 1)


def _friedman(places: pd.DataFrame) -> dict[str, Any]:
    statistic, p_value = 0.0, 1.0  # where all methods tie in every case, SciPy divides by zero
    if places.nunique(axis=1).max() > 1:
        statistic, p_value = map(float, stats.friedmanchisquare(*places.to_numpy().T))
    return {"test": "friedman", "statistic": statistic, "p_value": p_value}


def _wilcoxon(gaps: pd.DataFrame, method: str, rival: str) -> dict[str, Any]:
    """The method that leads by the signed ranks comes first. A tied case counts for neither."""
    lead = (gaps[rival] - gaps[method]).to_numpy()
    lead = (lead[abs(lead) >= RESOLUTION] / RESOLUTION).round()
    if stats.rankdata(abs(lead)) @ np.sign(lead) < 0:
        method, rival, lead = rival, method, -lead
    statistic, p_value = _signed_rank_test(lead)
    names = {"test": "wilcoxon", "method": method, "rival": rival}
    counts = {"wins": (lead > 0).sum(), "losses": (lead < 0).sum()}
    return names | counts | {"statistic": statistic, "p_value": p_value}


def _signed_rank_test(leads: Array) -> tuple[float, float]:
    """The smaller sum of ranks, and its exact two-sided p-value.

    SciPy's exact method assumes that no two leads are equal, and its permutation method takes
    seconds. Here the sum's distribution grows one rank at a time, each with a random sign.
    """
    doubled = (2 * stats.rankdata(abs(leads))).astype(int)  # tied leads have ranks such as 1.5
    chances = np.ones(1)
    for rank in doubled:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller = min(doubled[leads > 0].sum(), doubled[leads < 0].sum())
    return float(smaller / 2), min(2 * float(chances[: smaller + 1].sum()), 1.0)
