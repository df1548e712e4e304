"""The statistics and the report of a campaign, on records whose figures can be checked by hand."""

import math

import pytest
from pytest import approx

from hses.report import benchmark_tables
from hses.studies import Benchmark
from tests.games import one_day

GAME = one_day([20, 60], {"farm": [5, 5], "a|b": [2, 8]})


def record(case, method, gap, seed=None, **changes):
    """A run that is `gap` short of 100,000, or that failed if the gap is None."""
    run = {"case": case, "method": method, "seed": seed, "reference": method == "reference"}
    if gap is None:
        return run | {"status": "failed", "error": "on purpose", "seconds": 1}
    return run | {
        "status": "best_found",
        "stopped_by": "budget",
        "objective": 1e5 * (1 - gap),
        "cash_profit": 0,
        "prices": {"store": 1 - gap},
        "built_mwh": {"store": 10},
        "net_profit": {"farm": 1e6, "a|b": 2e6 * (1 + gap)},
        "seconds": 1,
        "improvements": [(1, 1, 1e5 * (1 - gap))],
        **changes,
    }


def of(records):
    cases = dict.fromkeys(run["case"] for run in records)
    references = [record(case, "reference", 0) for case in cases]
    return Benchmark.of([*references, *records], dict.fromkeys(cases, GAME))


def across_cases(**gaps):
    """Each method has one run on each case."""
    return of([record(f"c{n}", m, gap) for m, own in gaps.items() for n, gap in enumerate(own)])


@pytest.fixture(scope="module")
def seeded():
    """Ten seeds with gaps of 10% down to 1%, and two methods without seeds."""
    runs = [record("c", "walk", (10 - seed) / 100, seed) for seed in range(10)]
    slow = record("c", "slow", 0.5, stopped_by="time_limit")
    del slow["net_profit"]
    return of([*runs, slow, record("c", "broken", None)])


def test_the_interval_of_ten_seeds_runs_from_the_second_to_the_ninth(seeded):
    gaps = seeded.by_case.loc["c", ["gap_low", "gap", "gap_high"]]
    assert gaps.loc["walk"].tolist() == approx([0.02, 0.055, 0.09])
    assert gaps.loc["slow"].tolist() == approx([math.nan, 0.5, math.nan], nan_ok=True)


def test_the_profit_distance_is_the_largest_change_of_a_station(seeded):
    distances = seeded.summary["profit_distance"].tolist()
    assert distances == approx([0.055, math.nan, math.nan], nan_ok=True)


def test_the_report_explains_its_marks_and_shows_the_median_run(seeded):
    text = benchmark_tables.markdown(seeded, "figure.png")
    assert r"| c | 5.50 [2.00, 9.00] | 50.00\* | failed |" in text
    assert "| Price of store | 1 | 0.95 | 0.5 | - |" in text
    assert r"| Net profit of a\|b | 2,000,000 | 2,100,000 | - | - |" in text
    assert not {"nan", "inf", "nan%", "inf%"} & set(text.split())
    for _, sheets, explanation in benchmark_tables.overview(seeded):
        cells = [cell for sheet in sheets for row in sheet.rows for cell in row[1:]]
        assert "-" not in cells or "dash" in explanation
        for mark, word in {"*": "star", "[": "Brackets", "failed": "'failed'"}.items():
            assert mark not in "".join(cells) or word in explanation


def test_rank_tests_match_a_count_by_hand():
    steps = [(n + 1) / 100 for n in range(8)]
    campaign = across_cases(broken=[None] * 8, best=[0] * 8, fair=steps)
    assert campaign.summary["mean_rank"].to_dict() == {"broken": 3, "best": 1, "fair": 2}
    assert campaign.summary.loc["fair", ["gap_low", "gap_high"]].tolist() == approx([0.01, 0.08])
    friedman, *pairs = campaign.rank_tests.to_dict("records")
    # Eight equal rankings of three give 8 x 2, on two degrees of freedom.
    assert (friedman["statistic"], friedman["p_value"]) == approx((16, math.exp(-8)))
    assert [(pair["method"], pair["rival"], pair["wins"]) for pair in pairs] == [
        ("best", "broken", 8),
        ("fair", "broken", 8),
        ("best", "fair", 8),
    ]
    assert [pair["adjusted_p_value"] for pair in pairs] == approx([3 * 2 / 2**8] * 3)
    [sheet] = benchmark_tables.overview(campaign)[-1].sheets
    assert [row[-1] for row in sheet.rows] == ["broken, fair", "broken", "none"]


def test_holms_correction_counts_the_least_p_value_most():
    steps = [(n + 1) / 100 for n in range(6)]
    tests = across_cases(a=[0] * 6, b=steps, c=[0, 0, *steps[2:]]).rank_tests[1:]
    assert tests["p_value"].tolist() == approx([2 / 2**6, 2 / 2**4, 2 / 2**2])
    assert tests["adjusted_p_value"].tolist() == approx([3 * 2 / 2**6, 2 * 2 / 2**4, 2 / 2**2])


def test_gaps_within_the_tolerance_of_a_proof_tie():
    campaign = across_cases(a=[0] * 7, b=[9e-5] * 7, c=[1e-6] * 7)
    assert campaign.summary["mean_rank"].tolist() == [2, 2, 2]
    assert campaign.rank_tests["p_value"].tolist() == [1] * 4


def test_a_single_method_that_always_fails_still_has_a_report():
    campaign = Benchmark.of([record("c", "broken", None)], {"c": GAME})
    assert campaign.rank_tests.empty
    assert "| c | - | - | best known |" in benchmark_tables.markdown(campaign, "figure.png")
