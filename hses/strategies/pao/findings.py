"""Tell a result where its prices came from, and what PAO claimed for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from hses.evaluation.evaluator import Evaluator, run_of
from hses.game import Game
from hses.results.trace import Step
from hses.strategies.pao.messages import Claim


def report(evaluator: Evaluator, claims: Sequence[Claim], bits: int) -> None:
    """Read the scores from the trace: a limit may have come between a claim and its score."""
    game, run = evaluator.game, run_of(evaluator)
    if run is None:
        return
    steps = {step.prices: step for step in run.steps}
    scored = [(claim, steps[claim.prices]) for claim in claims if claim.prices in steps]
    best = None if run.best is None else tuple(run.best.prices.values())
    # Of equal answers, that of the finest copy speaks for them.
    used = next(((claim, step) for claim, step in reversed(scored) if claim.prices == best), None)
    sentences = [*_origin(*used, bits)] if used else [_not_from_pao(game, bool(scored))]
    if used and used[0] is not scored[-1][0]:
        sentences.append("PAO also solved the game in more detail, but those prices did no better.")
    evaluator.report(
        note=" ".join([*sentences, *_doubts(claims)]),
        details={
            "answer": _record(game, *used) if used else None,
            "solves": [_record(game, claim, step) for claim, step in scored],
            "disagrees": any(claim.disagrees for claim in claims),
        },
    )


def _origin(claim: Claim, step: Step, bits: int) -> Iterator[str]:
    grid = f"a grid of {2**bits:,} values a price"
    if claim.coarsened:
        yield (
            f"These prices are PAO's optimum of a coarsened copy ({_size(claim)}), on {grid}. "
            f"It claims {claim.objective:,.0f} for the copy; in the full game they earn "
            f"{step.objective:,.0f}, which may be far from the optimum."
        )
    else:
        yield (
            f"These prices are PAO's optimum on {grid}. It claims {claim.objective:,.0f}; "
            f"evaluated by hses, they earn {step.objective:,.0f}."
        )
    if claim.relaxed:
        yield (
            "PAO takes no integer followers, so it solved a relaxation in which a battery may "
            "charge and discharge within one step; hses evaluated its prices without that."
        )


def _not_from_pao(game: Game, answered: bool) -> str:
    if answered:
        cause = "its prices missed min_station_gain or earned less in the full game"
    else:
        cause = "the search ended before it gave an answer"
    place = "middle" if game.min_station_gain is None else "bottom"
    return f"These prices are not PAO's: {cause}. They are the {place} of each price range."


def _doubts(claims: Sequence[Claim]) -> Iterator[str]:
    for claim in claims:
        if claim.disagrees:
            yield (
                f"PAO and hses disagree on one game ({_size(claim)}): PAO claims "
                f"{claim.objective:,.0f} where hses finds {claim.checked_objective:,.0f}. A large "
                "big_m, or a tie that PAO settles in the operator's favour, can cause this."
            )
    # Far above the need, round-off makes the solver cut off good answers, and nothing disagrees.
    derived = [c.derived_big_m for c in claims if not 1 <= c.big_m / c.derived_big_m <= 100]
    if derived:
        yield (
            f"big_m is below or far above the derived {max(derived):.4g}, so PAO may have missed "
            "better prices."
        )


def _size(claim: Claim) -> str:
    days = "station-day" if claim.station_days == 1 else "distinct station-days"
    return f"{claim.steps} steps, {claim.station_days} {days}"


def _record(game: Game, claim: Claim, step: Step) -> dict[str, Any]:
    return {
        "prices": {p.name: price for p, price in zip(game.products, claim.prices, strict=True)},
        "claimed_objective": claim.objective,
        "checked_objective": claim.checked_objective,
        "disagrees": claim.disagrees,
        "objective": step.objective,
        "feasible": step.feasible,
        "coarsened": claim.coarsened,
        "relaxed": claim.relaxed,
        "steps": claim.steps,
        "station_days": claim.station_days,
        "big_m": claim.big_m,
    }
