"""What a search pays for, and how its limits end it."""

import itertools
import threading
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import hses


def run(game, search, **limits):
    return hses.solve(game, SimpleNamespace(search=search), workers=1, **limits)


def on_ticks(game):
    return game.replace(products=[p.replace(price_tick=0.4) for p in game.products])


def test_a_tariff_is_paid_for_once_however_it_is_asked(micro):
    def search(evaluator):
        evaluator.scores([[0.8, 0.4], [0.81, 0.39], [1.2, 0.4]])
        evaluator.respond([0.8, 0.4]), evaluator.wanted_leases([0.8, 0.4])
        evaluator.evaluate([1.2, 0.4])
        assert evaluator.evaluations_left == 8
        evaluator.respond([1.2, 0.8])
        assert evaluator.evaluations_left == 7

    result = run(on_ticks(micro), search, budget=10)
    assert result.evaluations == len(result.trace) == 3


@pytest.mark.parametrize(
    "ask",
    [
        lambda e, prices: e.respond(prices),
        lambda e, prices: e.wanted_leases(prices),
        lambda e, prices: e.evaluate(prices, built_mwh=[25, 25]),
        lambda e, prices: e.for_game(e.game).score(prices),
        lambda e, prices: e.for_game(e.game.replace(discount_rate=0)).score(prices),
    ],
)
def test_no_way_to_play_the_game_escapes_the_budget(micro, ask):
    asked = []

    def search(evaluator):
        evaluator.score([1, 0.5])
        for step in itertools.count():
            asked.append(ask(evaluator, [0.3 + step / 100, 0.3]))

    result = run(micro, search, budget=3)
    assert (len(asked), result.evaluations, result.stopped_by) == (2, 3, "budget")


def test_a_search_inside_a_search_leaves_room_for_the_answer(micro):
    def search(evaluator):
        with evaluator.for_game(micro.replace(discount_rate=0)) as changed:
            evaluator.score(hses.solve(changed, hses.RandomSearch(samples=10**6)).prices)

    assert run(micro, search, budget=5).evaluations == 5
    assert len(run(micro, search, time_limit=0.1).trace) == 1
    with pytest.raises(hses.SolverError, match="its budget went on other evaluations"):
        run(micro, search, budget=1)


def test_another_evaluator_takes_any_price_and_any_extension(micro):
    @dataclass(frozen=True)
    class Fee(hses.Extension):
        amounts: np.ndarray

        def operator(self, block, day):
            day.add_cost("fee", self.amounts.sum())

    def search(evaluator):
        evaluator.for_game(evaluator.game).scores([[0, 0], [1, 0.5]])
        evaluator.for_game(micro.replace(extensions=[Fee(np.zeros(2))])).score([1, 0.5])

    result = run(micro.replace(extensions=[Fee(np.ones(2))]), search)
    assert (result.evaluations, [step.prices for step in result.steps]) == (3, [(1, 0.5)])


def test_a_method_that_only_repeats_itself_ends(micro):
    def for_ever(evaluator):
        while True:
            evaluator.score([1, 0.5])

    def until_spent(evaluator):
        while evaluator.evaluations_left:
            evaluator.score([1, 0.5])
        evaluator.report(note="It got to its end.")

    ended = run(micro, for_ever)
    assert (ended.stopped_by, "1,000 known tariffs" in ended.notes[0]) == ("convergence", True)
    result = run(micro, until_spent, budget=5)
    assert (result.evaluations, result.notes[0]) == (1, "It got to its end.")


def test_a_time_limit_reaches_the_operators_cuts(micro):
    def search(evaluator):
        evaluator.score([1, 0.5])
        while True:
            evaluator.operator_cut([1, 1])

    assert run(micro, search, time_limit=0.05).stopped_by == "time_limit"


def test_a_service_can_tell_a_stop_from_a_failure(micro):
    with hses.Evaluator(micro) as evaluator:
        with evaluator.limited(0), pytest.raises(hses.TimeLimitError):
            evaluator.respond([1, 0.5])
        assert evaluator.score([1, 0.5]).feasible
    (cancel := threading.Event()).set()
    with pytest.raises(hses.CancelledError):
        hses.solve(micro, cancel=cancel)
    with pytest.raises(hses.InputError, match="hard_limit needs a time_limit"):
        hses.solve(micro, hard_limit=True)


def test_a_hard_limit_gives_the_first_answer_no_grace(micro):
    assert hses.solve(micro, time_limit=1e-9).evaluations == 1
    with pytest.raises(hses.TimeLimitError, match="within the time limit;"):
        hses.solve(micro, time_limit=1e-9, hard_limit=True)


def test_a_hard_limit_returns_the_answer_that_it_could_check(micro):
    def search(evaluator):
        evaluator.score([1.1, 0.8])
        for limit in evaluator.clock.limits:
            limit.started -= 2_000

    late = run(micro, search, time_limit=1_000, hard_limit=True)
    assert list(late.prices.values()) == [0.8, 0.45]
    assert "no time to check the best prices" in " ".join(late.notes)
    assert hses.solve(micro, time_limit=1_000, hard_limit=True).status == "optimal"


def test_one_interrupt_in_the_final_check_loses_no_search(micro, monkeypatch):
    evaluate, signals = hses.Evaluator.evaluate, [KeyboardInterrupt]

    def interrupted(*arguments, **settings):
        if signals:
            raise signals.pop()
        return evaluate(*arguments, **settings)

    monkeypatch.setattr(hses.Evaluator, "evaluate", interrupted)
    assert hses.solve(micro).status == "optimal"
    assert not signals
