"""What a host program may do around a solve."""

import ast
import graphlib
import logging
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import hses
from tests.games import one_day


@pytest.fixture(scope="module")
def burning():
    """A day on which no branch and bound ends."""
    wave = np.sin(np.arange(48) / 3)
    products = [hses.Product.daily(), hses.Product.hourly()]
    return one_day(np.repeat(-30 - 10 * wave[::4], 4), 5 + 4 * wave, bid_steps=4, products=products)


def test_a_cancel_reaches_an_endless_milp_and_keeps_the_best_price(burning):
    cancel = threading.Event()

    class Endless:
        def search(self, evaluator):
            evaluator.score([0.5, 0.2])
            threading.Timer(0.2, cancel.set).start()
            evaluator.score([0.1, 0.1], milp_work=np.inf)

    result = hses.solve(burning, Endless(), milp_work=0, cancel=cancel)
    assert (result.stopped_by, result.prices) == ("interrupt", {"daily": 0.5, "hourly": 0.2})
    with pytest.raises(hses.SolverError, match="cancelled"):
        hses.solve(burning, cancel=cancel)


def test_a_default_search_ends_where_no_proof_is_in_reach(burning, monkeypatch):
    monkeypatch.setattr("hses.strategies.exact.reach.VERTICES", 10)
    monkeypatch.setattr("hses.strategies.exact.reach.MOST_WORK", 50)
    cheap = [product.replace(price_range=(0, 0.1)) for product in burning.products]
    result = hses.solve(burning.replace(products=cheap), milp_work=0)
    assert (result.status, result.stopped_by) == ("best_found", "convergence")
    assert result.outcome.stations["farm"].regret > 0
    assert result.bound > result.objective
    for words in ("approximate equilibrium", "wear_per_mwh", "cycling_within_step"):
        assert words in " ".join(result.notes)


def test_limits_nest_around_a_search_and_inside_it(micro):
    class Limited:
        def search(self, evaluator):
            with evaluator.limited(0):
                assert evaluator.seconds_left == 0
            evaluator.score([1, 0.5])
            with evaluator.limited(0.05):
                evaluator.scores(np.random.default_rng(0).uniform(0.2, 0.7, (20_000, 2)))

    evaluator = hses.Evaluator(micro)
    assert hses.solve(evaluator, Limited()).stopped_by == "time_limit"
    with evaluator.limited(0):
        assert hses.solve(evaluator, hses.RandomSearch()).stopped_by == "time_limit"


def test_a_search_is_logged(micro, caplog):
    with caplog.at_level(logging.INFO, "hses"):
        hses.solve(micro, budget=1)
    assert "best so far" in caplog.text


def test_misuse_gets_a_clear_error(micro):
    with hses.Evaluator(micro) as evaluator:
        evaluator.score([1, 0.5])
    with pytest.raises(hses.InputError, match="closed"):
        evaluator.score([1, 0.5])
    with pytest.raises(hses.InputError, match="progress must be"):
        hses.solve(micro, progress="yes")
    with pytest.raises(hses.InputError, match="milp_work"):
        hses.Evaluator(micro, milp_work=-1)
    with pytest.raises(hses.InputError, match="is nan at 12:00"):
        one_day(np.ma.masked_equal([20, -999], -999), [5, 5])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.slow
def test_a_forked_child_can_go_on():
    code = """
import os, signal, hses
game = hses.load_case("micro")
evaluator = hses.Evaluator(game)
evaluator.score([1, 0.5]), hses.evaluate_literal(game, [1, 0.5])
if not os.fork():
    signal.alarm(60)
    print(round(evaluator.evaluate([1.1, 0.8]).objective))
    print(round(hses.evaluate_literal(game, [1.1, 0.8]).objective))
else:
    os.wait()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["99105", "99105"]


def test_imports_run_one_way_and_spare_private_members():
    root, imports = Path(hses.__file__).parent.parent, {}
    for file in (root / "hses").rglob("*.py"):
        module, tree = (
            ".".join(file.relative_to(root).with_suffix("").parts),
            ast.parse(file.read_bytes()),
        )
        found = [
            n for n in tree.body if isinstance(n, ast.ImportFrom) and n.module.startswith("hses")
        ]
        imports[module] = {
            name for n in found for name in (n.module, *(f"{n.module}.{a.name}" for a in n.names))
        }
        assert not [a.name for n in found for a in n.names if a.name[0] == "_" != a.name[1]], module
        if file.name != "evaluator.py":
            assert "evaluator._" not in file.read_text(encoding="utf-8"), module
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) >= len(imports)
