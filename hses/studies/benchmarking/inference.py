"""Intervals and rank tests on gaps. They assume no distribution, since gaps cluster at cliffs."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
"""Intervals have a confidence of at least 1 minus this, and a lower p-value is significant."""
RESOLUTION = 1e-4
"""Ranks count gaps in whole multiples of this. It is the gap at which `Exact` stops by default."""
_COLUMNS = ["test", "method", "rival", "wins", "losses", "statistic", "p_value", "adjusted_p_value"]


def median_interval(gaps: pd.Series[float]) -> tuple[float, float]:
    """The two values that enclose the true median, by the sign test. Under six values give NaN."""
    interval: Any = stats.quantile_test(gaps.to_numpy(float)).confidence_interval(1 - LEVEL)
    return float(interval.low), float(interval.high)


def mean_ranks(gaps: pd.DataFrame) -> pd.Series[float]:
    """For gaps by case and method. The best method of a case has rank 1, and ties share a mean."""
    return _comparable(gaps).rank(axis=1).mean()


def rank_tests(gaps: pd.DataFrame) -> pd.DataFrame:
    """For gaps by case and method: Friedman's test of all methods, and Wilcoxon's of each pair."""
    gaps = _comparable(gaps)
    pairs = [_wilcoxon(gaps, *pair) for pair in itertools.combinations(gaps.columns, 2)]
    # Holm's correction: of m p-values, the least counts m times, the next m - 1 times, and so on.
    adjusted = 0.0
    for place, pair in enumerate(sorted(pairs, key=lambda pair: pair["p_value"])):
        adjusted = max(adjusted, (len(pairs) - place) * pair["p_value"])
        pair["adjusted_p_value"] = min(adjusted, 1.0)
    overall = [_friedman(gaps)] if len(gaps) >= 2 and len(gaps.columns) >= 3 else []
    table = pd.DataFrame([*overall, *pairs], columns=_COLUMNS)
    return table.astype({"wins": "Int64", "losses": "Int64"})


def _comparable(gaps: pd.DataFrame) -> pd.DataFrame:
    """A failure's infinite gap becomes one that loses by more than any answer does."""
    steps = (gaps / RESOLUTION).apply(np.floor)
    worst = steps.replace(math.inf, 0).to_numpy().max()
    return steps.replace(math.inf, 2 * worst + 1)


def _friedman(gaps: pd.DataFrame) -> dict[str, Any]:
    statistic, p_value = 0.0, 1.0  # where all methods tie in every case, SciPy divides by zero
    if gaps.nunique(axis=1).max() > 1:
        statistic, p_value = map(float, stats.friedmanchisquare(*gaps.to_numpy().T))
    return {"test": "friedman", "statistic": statistic, "p_value": p_value}


def _wilcoxon(gaps: pd.DataFrame, method: str, rival: str) -> dict[str, Any]:
    """The method that leads by the signed ranks comes first. A tied case counts for neither."""
    lead = (gaps[rival] - gaps[method]).to_numpy()
    lead = lead[lead != 0]
    if stats.rankdata(abs(lead)) @ np.sign(lead) < 0:
        method, rival, lead = rival, method, -lead
    # Where two leads are equal, SciPy's default would try every permutation, for seconds.
    statistic, p_value = stats.wilcoxon(lead, method="exact") if len(lead) > 1 else (0.0, 1.0)
    names = {"test": "wilcoxon", "method": method, "rival": rival}
    counts = {"wins": (lead > 0).sum(), "losses": (lead < 0).sum()}
    return names | counts | {"statistic": statistic, "p_value": p_value}
