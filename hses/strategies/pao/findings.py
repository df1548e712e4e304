"""Tell a result where its prices came from, and what PAO claimed for them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hses.evaluation.evaluator import Evaluator
from hses.game import Game, by_price
from hses.game.tariffs import nearest_allowed
from hses.model.day import OPERATOR
from hses.model.formulation import Formulation
from hses.model.operator import turnover
from hses.reformulation.grid import price_grid
from hses.results.trace import Step
from hses.strategies.pao.grids import Grid, Point, is_on


@dataclass(frozen=True, kw_only=True)
class Claim:
    """PAO's optimum of one program on one grid. Its objective is in money a year."""

    prices: Point
    objective: float
    grid: Grid
    refinement: int
    """0 for a grid over the whole price ranges. Each finer grid around the best point adds 1."""
    known_answers: int | None
    """How many the followers could mix. None for the full program."""
    station_days: int
    """Distinct ones."""
    big_m: float
    big_m_doubts: tuple[str, ...]


def tolerance(game: Game) -> float:
    """Objectives that differ by less money than this count as equal."""
    return 1e-6 * turnover(game)


def report(
    evaluator: Evaluator, claims: Sequence[Claim], points: Collection[Point], bits: int
) -> None:
    """Read the scores from the trace: a limit may have come between a claim and its score.

    `points` are those of PAO's grids that the search asked for.
    """
    game, steps = evaluator.game, {step.prices: step for step in evaluator.steps}
    if evaluator.best is None:
        return
    solves = [_record(game, claim, steps) for claim in claims if claim.prices in steps]
    # Of equal answers, the last speaks for them.
    used = next((s for s in reversed(solves) if s["prices"] == evaluator.best.prices), None)
    if used:
        source, sentences = "pao", [_origin(used)]
    else:
        best = tuple(evaluator.best.prices.values())
        source = "cross-check" if best in points else _place(evaluator, best)
        sentences = [_not_from_pao(source, solves)]
    if solves:
        sentences.append(_programs(solves))
    axes = "; ".join(axis.describe() for axis in price_grid(game, bits))
    sentences.append(f"PAO's grid has {axes}.")
    if finer := max((solve["refinement"] for solve in solves), default=0):
        sentences.append(
            f"It also solved {finer} finer {'grid' if finer == 1 else 'grids'} around its best "
            "point. A higher peak elsewhere may lie between the points of the first grid."
        )
    if doubts := dict.fromkeys(doubt for solve in solves for doubt in solve["doubts"]):
        sentences.append(f"PAO may have missed better prices: {'; '.join(doubts)}.")
    evaluator.report(
        note=" ".join(sentences),
        details={
            "prices_from": source,
            "answer": used,
            "solves": solves,
            "disagrees": any(solve["disagrees"] for solve in solves),
            "in_doubt": bool(doubts),
        },
    )


def _origin(solve: dict[str, Any]) -> str:
    found = "answer" if solve["doubts"] or solve["coarsened"] else "optimum"
    where = "answer on a refined grid" if solve["refinement"] else f"{found} on its grid"
    return (
        f"These prices are PAO's {where}. It claims {solve['claimed_objective']:,.0f}; "
        f"evaluated by hses, they earn {solve['objective']:,.0f}."
    )


def _programs(solves: Sequence[dict[str, Any]]) -> str:
    if not solves[0]["coarsened"]:
        return "It solved the full bilevel program of the game."
    count = f"{len(solves)} bilevel program{'s' * (len(solves) > 1)}"
    return (
        f"It solved {count} in which each station mixes the answers that it gave at earlier "
        "prices. An answer that is still unknown may make other prices better."
    )


def _place(evaluator: Evaluator, prices: tuple[float, ...]) -> str:
    """Before the search, `solve` may score the bottom and the top; the strategy, the middle."""
    for place, end in zip(("bottom", "top"), evaluator.price_ranges.T, strict=True):
        if prices == nearest_allowed(evaluator.game, end):
            return place
    return "middle"


def _not_from_pao(source: str, solves: Sequence[dict[str, Any]]) -> str:
    if any(solve["feasible"] for solve in solves):
        cause = "its own earn no more"
    elif solves:
        cause = "its own are not allowed"
    else:
        cause = "it gave no answer that could be evaluated before the search ended"
    if source == "cross-check":
        return f"These prices are not PAO's: {cause}. hses evaluated them as a point of its grid."
    return f"These prices are not PAO's: {cause}. They are the {source} of each price range."


def _doubts(game: Game, claim: Claim, steps: dict[Point, Step]) -> Iterator[str]:
    """Where the evaluations contradict an optimum of the full program."""
    own = steps[claim.prices]
    if abs(claim.objective - own.objective) > tolerance(game):
        yield (
            f"PAO and hses disagree: PAO claims {claim.objective:,.0f} where hses finds "
            f"{own.objective:,.0f}"
        )
    if not own.feasible:
        yield "hses finds that its prices are not allowed"
    rivals = (step for step in steps.values() if step.feasible and is_on(claim.grid, step.prices))
    if any(step.objective > own.objective + tolerance(game) for step in rivals):
        yield "another point of its grid earns more"


def _record(game: Game, claim: Claim, steps: dict[Point, Step]) -> dict[str, Any]:
    step, is_full = steps[claim.prices], claim.known_answers is None
    formulation = Formulation(game)
    return {
        "prices": dict(by_price(game, claim.prices)),
        "claimed_objective": claim.objective,
        "checked_objective": step.objective,
        "disagrees": is_full and abs(claim.objective - step.objective) > tolerance(game),
        "doubts": [*claim.big_m_doubts, *(_doubts(game, claim, steps) if is_full else ())],
        "objective": step.objective,
        "feasible": step.feasible,
        "coarsened": not is_full,
        "known_answers": claim.known_answers,
        "relaxed": any(
            formulation.day(n, OPERATOR).exclusive.any() for n in range(len(game.scenarios))
        ),
        "steps": game.steps,
        "station_days": claim.station_days,
        "paths": game.paths,
        "big_m": claim.big_m,
        "refinement": claim.refinement,
        "ranges": {axis.name: [axis.values[0], axis.values[-1]] for axis in claim.grid},
    }
