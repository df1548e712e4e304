"""The statistics and the report of a campaign, on records whose figures can be checked by hand."""

import math

import pandas as pd
import pytest
from pytest import approx

from hses.report import benchmark_tables
from hses.studies import Benchmark
from hses.studies.benchmarking import inference
from tests.games import battery, one_day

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
        "evaluations": 10,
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


def test_wilcoxons_p_value_is_exact_with_ties():
    leads = [-1, 1, 1, 2, 2, 2, 2]
    [test] = across_cases(a=[0.05] * 7, b=[0.05 + n / 100 for n in leads]).rank_tests.itertuples()
    # The ranks are 2, 2, 2 and four of 5.5. Four of the 128 choices of sign lose at most 2.
    assert (test.method, test.statistic, test.p_value) == ("a", 2, 2 * 4 / 128)


def test_near_gaps_tie_on_either_side_of_a_round_number():
    campaign = across_cases(a=[0.0123999] * 7, b=[0.0124001] * 7, c=[0.0126] * 7)
    assert campaign.summary["mean_rank"].tolist() == [1.5, 1.5, 3]
    assert campaign.rank_tests["wins"][1:].tolist() == [0, 7, 7]


def test_a_false_bound_fails_its_run():
    proof = {"status": "optimal", "stopped_by": "gap"}
    liar, honest = record("c", "liar", 0.1, bound=9e4), record("c", "honest", 0, bound=1e5)
    lucky = record("c", "lucky", -0.01, regret=5_000)  # no best response, so it refutes nothing
    campaign = of([liar | proof, honest | proof, lucky])
    assert campaign.summary[["failed", "proved"]].to_numpy().tolist() == [[1, 0], [0, 1], [0, 0]]
    assert benchmark_tables.failures(campaign) == [
        "liar on c: its bound of 90,000.00 is false, since other prices earn 100,000.00"
    ]


def test_a_reference_whose_bound_is_beaten_is_not_proved():
    claim = record("c", "reference", 0.1, bound=9e4, status="optimal")
    campaign = Benchmark.of([claim, record("c", "walk", 0)], {"c": GAME})
    assert campaign.references["reference"].tolist() == ["best known"]


@pytest.mark.parametrize(
    "refusal",
    [{"status": "refused"}, {"error": "InputError: PAO does not apply: as version 0.3 saved it"}],
)
def test_a_refusal_is_shown_and_is_no_loss(refusal):
    others = [record(f"c{n}", m, 0.1 * k) for n in range(8) for k, m in enumerate("ab", 1)]
    refused = [record(f"c{n}", "picky", None) | refusal for n in range(1, 8)]
    campaign = of([*others, record("c0", "picky", 0), *refused])
    picky = campaign.summary.loc["picky", ["refused", "failed", "gap", "within_1_percent"]]
    assert picky.tolist() == [7, 0, 0, 1]
    # Without the third method, second place is stretched to third.
    assert campaign.summary["mean_rank"].tolist() == [(2 + 7) / 8, 3, 1]
    tests = campaign.rank_tests.query("method == 'picky'")
    assert tests[["wins", "losses", "p_value"]].to_numpy().tolist() == [[1, 0, 1]] * 2
    assert campaign.success_over_time["picky"].iloc[-1] == 1
    assert "| c1 | 10.00 | 20.00 | refused |" in benchmark_tables.markdown(campaign, "figure.png")


def test_ranks_keep_their_labels_in_any_order():
    campaign = across_cases(z=[0.3, 0.3], a=[0.1, 0.1], m=[0.2, 0.2])
    assert campaign.summary["mean_rank"].to_dict() == {"z": 3, "a": 1, "m": 2}
    assert inference.ranks(pd.DataFrame({"only": [0.1]})).to_numpy().tolist() == [[1]]


def test_methods_are_compared_at_equal_evaluations_and_at_equal_time():
    limits = {"budget": 10, "time_limit": 20}
    quick = {"improvements": [(1, 1, 5e4), (2, 10, 9e4)], "charges": [1, 10], "search_seconds": 2}
    # It needs only three evaluations, but pays for many other solves.
    steps = [(1.5, 1, 6e4), (5, 2, 8e4), (9, 3, 1e5)]
    peeking = {"improvements": steps, "charges": [4, 10.5, 30], "evaluations": 3}
    runs = [
        record("c", "quick", 0.1, **quick | limits),
        record("c", "peeks", 0, **peeking | limits),
    ]
    campaign = of([*runs, record("c", "old", 0.3, seconds=5)])
    assert campaign.references["equal_seconds"].tolist() == [2]
    table = campaign.by_prices.loc["1-2"]
    assert table["gap_at_evaluations"].tolist() == approx([0.1, 0.2, math.nan], nan_ok=True)
    assert table["gap_at_time"].tolist() == approx([0.1, 0.4, 0.3])
    assert table["rank_at_time"].tolist() == [1, 3, 2]


def test_cases_are_grouped_by_their_number_of_prices():
    hourly = one_day([20] * 6, [5] * 6, products=[battery(lease_hours=4, price_periods="window")])
    runs = [
        record("many", method, gap, prices=dict.fromkeys(hourly.price_names, 1 - gap))
        for method, gap in [("reference", 0), ("walk", 0.5)]
    ]
    runs += [record("few", "reference", 0), record("few", "walk", 0.1)]
    table = Benchmark.of(runs, {"many": hourly, "few": GAME}).by_prices
    assert table["price_distance"].to_dict() == approx(
        {("1-2", "walk"): 0.05, ("6-12", "walk"): 0.25 * 6**0.5}
    )


def test_a_run_that_beats_the_library_is_named():
    known = record("c", "reference", 0, best_known=1e5)
    campaign = Benchmark.of([known, record("c", "walk", -0.01, seed=3)], {"c": GAME})
    text = benchmark_tables.markdown(campaign, "figure.png")
    assert "On c, walk, seed 3 beats the library's best_known of 100,000.00." in text
    tie = Benchmark.of([known, record("c", "walk", -1e-5)], {"c": GAME})
    assert tie.references["beaten_by"].isna().all()
