"""Tell a result where its prices came from, and what PAO claimed for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed
from hses.results.trace import Step
from hses.strategies.pao.messages import Claim, NoPrice
from hses.strategies.pao.price_grid import price_grid


def report(evaluator: Evaluator, replies: Sequence[Claim | NoPrice], bits: int) -> None:
    """Read the scores from the trace: a limit may have come between a claim and its score."""
    game = evaluator.game
    if evaluator.best is None:
        return
    claims = [reply for reply in replies if isinstance(reply, Claim)]
    steps = {step.prices: step for step in evaluator.steps}
    scored = [(claim, steps[claim.prices]) for claim in claims if claim.prices in steps]
    best = tuple(evaluator.best.prices.values())
    # Of equal answers, that of the finest copy speaks for them.
    used = next(((claim, step) for claim, step in reversed(scored) if claim.prices == best), None)
    checked = [point for claim in claims for point in claim.cross_check if point in steps]
    if used:
        source, sentences = "pao", [*_origin(game, *used)]
        if used[0] is not scored[-1][0]:
            sentences.append(
                "PAO also solved the game in more detail, but those prices did no better."
            )
    else:
        source = "cross-check" if best in checked else _place(evaluator, best)
        sentences = [_not_from_pao(source, replies, [step for _, step in scored])]
    axes = "; ".join(axis.describe() for axis in price_grid(game, bits))
    sentences.append(f"PAO's grid has {axes}.")
    if finer := sum(claim.refinement > 0 for claim, _ in scored):
        sentences.append(
            f"It also solved {finer} finer {'grid' if finer == 1 else 'grids'} around its best "
            "point. A higher peak elsewhere may lie between the points of the first grid."
        )
    sentences += _doubts(claims)
    if checked:
        sentences.append(f"As a cross-check, hses evaluated {len(checked)} points of its grids.")
    evaluator.report(
        note=" ".join(sentences),
        details={
            "prices_from": source,
            "answer": _record(game, *used) if used else None,
            "solves": [_record(game, claim, step) for claim, step in scored],
            "disagrees": any(claim.disagrees for claim in claims),
            "in_doubt": any(claim.doubts for claim in claims),
        },
    )


def _origin(game: Game, claim: Claim, step: Step) -> Iterator[str]:
    opening = "These prices are PAO's " + ("answer" if claim.doubts else "optimum")
    if claim.coarsened:
        without = ", no extensions" if game.extensions else ""
        yield (
            f"{opening} for a coarsened copy ({_size(claim)}{without}). "
            f"It claims {claim.objective:,.0f} for the copy; in the full game they earn "
            f"{step.objective:,.0f}, which may be far from the best."
        )
    else:
        where = f"{opening} on its grid"
        if claim.refinement:
            where = "These prices are PAO's answer on a refined grid"
        yield (
            f"{where}. It claims {claim.objective:,.0f}; "
            f"evaluated by hses, they earn {step.objective:,.0f}."
        )
    if claim.relaxed:
        yield (
            "PAO takes no integer followers, so it solved a relaxation in which a battery may "
            "charge and discharge within one step; hses evaluated its prices without that."
        )


def _place(evaluator: Evaluator, prices: tuple[float, ...]) -> str:
    """Before the search, `solve` may score the bottom and the top; the strategy, the middle."""
    for place, end in zip(("bottom", "top"), evaluator.price_ranges.T, strict=True):
        if prices == nearest_allowed(evaluator.game, end):
            return place
    return "middle"


def _not_from_pao(source: str, replies: Sequence[Claim | NoPrice], steps: Sequence[Step]) -> str:
    if any(step.feasible for step in steps):
        cause = "its own earn no more in the full game"
    elif steps:
        cause = "its own are not allowed in the full game"
    elif replies and all(isinstance(reply, NoPrice) for reply in replies):
        cause = "it found no allowed price in what it solved"
    else:
        cause = "the search ended before an answer of PAO's was evaluated"
    if source == "cross-check":
        return f"These prices are not PAO's: {cause}. They come from the cross-check."
    return f"These prices are not PAO's: {cause}. They are the {source} of each price range."


def _doubts(claims: Sequence[Claim]) -> Iterator[str]:
    """Each cause once, under the finest game that has it."""
    latest = {doubt: claim for claim in claims for doubt in claim.doubts}
    for claim in claims:
        if causes := [doubt for doubt in claim.doubts if latest[doubt] is claim]:
            where = f"a copy ({_size(claim)})" if claim.coarsened else "the game"
            yield f"PAO may have missed better prices in {where}: {'; '.join(causes)}."


def _size(claim: Claim) -> str:
    days = "station-day" if claim.station_days == 1 else "distinct station-days"
    paths = f", {claim.paths} paths" if claim.paths > 1 else ""
    return f"{claim.steps} steps, {claim.station_days} {days}{paths}"


def _record(game: Game, claim: Claim, step: Step) -> dict[str, Any]:
    names = [product.name for product in game.products]
    return {
        "prices": dict(zip(names, claim.prices, strict=True)),
        "claimed_objective": claim.objective,
        "checked_objective": claim.checked_objective,
        "disagrees": claim.disagrees,
        "doubts": list(claim.doubts),
        "objective": step.objective,
        "feasible": step.feasible,
        "coarsened": claim.coarsened,
        "relaxed": claim.relaxed,
        "steps": claim.steps,
        "station_days": claim.station_days,
        "paths": claim.paths,
        "big_m": claim.big_m,
        "refinement": claim.refinement,
        "ranges": dict(zip(names, map(list, claim.ranges), strict=True)),
    }
