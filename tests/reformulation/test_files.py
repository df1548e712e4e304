"""A solver that reads only the exported files finds the optimum of the game."""

import itertools
import json

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import milp

import hses
from hses.reformulation.files import single_level_files
from hses.reformulation.grid import Axis, price_grid
from tests.games import battery, one_day
from tests.reformulation.small_games import GAMES, SMALL, changed


def read(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def optimum(highs):
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def test_highs_confirms_the_proof_of_tiny_from_the_single_level_file(command, tiny, tmp_path):
    flags = ["--price-tick", "0.1", "--single-level", "--out", tmp_path, "--json"]
    code, printed, _ = command("export", "tiny", *flags)
    assert (code, json.loads(printed)["files"]) == (0, ["game.mps"])
    proof = hses.solve(changed(tiny, price_tick=0.1))
    assert proof.status == "optimal"
    assert optimum(read(tmp_path / "game.mps")) == approx(proof.objective)


@pytest.mark.parametrize("name", GAMES)
def test_the_single_level_optimum_is_the_best_tariff(name, tmp_path):
    products = [p.replace(price_tick=p.price_range[1] / 4) for p in GAMES[name].products]
    game = GAMES[name].replace(products=products, cycling_within_step=True)
    with hses.Evaluator(game, workers=1) as evaluator:
        (tmp_path / "game.mps").write_bytes(single_level_files(evaluator)["game.mps"])
        scores = evaluator.scores(itertools.product(*(a.values for a in price_grid(game, 3))))
    best = max(score.objective for score in scores if score.feasible)
    assert optimum(read(tmp_path / "game.mps")) == approx(best, rel=1e-5, abs=0.01)


@pytest.mark.parametrize("price", [[21, 58, 33, 47], [-21, 58, -33, 47]], ids=["LP", "binaries"])
def test_the_bilevel_files_state_the_game(command, tmp_path, price):
    """Try every setting of the bits, and let the follower answer as the AUX file says."""
    product = SMALL.products[0].replace(price_range=(0.7, 2.8), price_tick=0.7)
    output = {"Süd 1": [6, 2, 9, 3], "süd/1": [1, 8, 6, 2]}
    game = one_day(price, output, bid_steps=2, products=[product])
    assert command("export", hses.save_case(game, tmp_path), "--bilevel", "--out", tmp_path)[0] == 0
    _, *sections = (tmp_path / "game.aux").read_text(encoding="ascii").split("@")
    aux = {lines[0]: lines[1:] for lines in map(str.splitlines, sections)}
    costs = {name: float(cost) for name, cost in map(str.split, aux["VARSBEGIN"])}
    counts = [str(len(costs))], [str(len(aux["CONSTRSBEGIN"]))]
    assert (aux["NUMVARS"], aux["NUMCONSTRS"], aux["MPS"]) == (*counts, ["game.mps"])
    assert "RANGES" not in (tmp_path / "game.mps").read_text(encoding="ascii")

    highs = read(tmp_path / "game.mps")
    optimum(highs)  # MibS fails unless the program is bounded without the follower's optimality
    lp = highs.getLp()
    a, names = lp.a_matrix_, np.array(lp.col_names_)
    matrix = sparse.csc_array((a.value_, a.index_, a.start_)).tocsr()
    rows, own = np.isin(lp.row_names_, aux["CONSTRSBEGIN"]), np.isin(names, list(costs))
    sides = np.array([lp.row_lower_, lp.row_upper_])
    bits = np.flatnonzero(~own & (abs(matrix[rows]).sum(axis=0) > 0))
    assert names[bits].tolist() == ["bit(store,0)", "bit(store,1)"]
    settings = {"integrality": list(map(int, lp.integrality_)), "options": {"mip_rel_gap": 0}}
    cost, found = np.array([costs.get(name, 0) for name in names]), []
    for high, low in itertools.product((0, 1), repeat=2):
        ends = np.array([lp.col_lower_, lp.col_upper_])
        ends[:, bits] = low, high
        y = milp(cost, bounds=ends, constraints=(matrix[rows], *sides[:, rows]), **settings).x
        ends[:, own] = y[own]
        found.append(-milp(lp.col_cost_, bounds=ends, constraints=(matrix, *sides), **settings).fun)
    assert found == approx([hses.evaluate(game, [0.7 * k]).objective for k in (1, 2, 3, 4)])


@pytest.mark.parametrize(
    ("game", "flags", "cause"),
    [
        (SMALL, ["--bilevel"], "'store' needs a price_tick"),
        (SMALL, ["--single-level", "--price-tick", "1e-5"], "at most 65,536 values"),
        (GAMES["negative prices"], ["--single-level", "--price-tick", "1"], "integer variables"),
        (SMALL, ["--bilevel", "--single-level"], "Give one of them"),
        (SMALL, ["--bilevel", "--price", "store=1"], "without --price"),
        (SMALL, ["--single-level", "--format", "lp"], "--format lp"),
    ],
)
def test_what_a_form_cannot_state_is_refused(command, tmp_path, game, flags, cause):
    case, out = hses.save_case(game, tmp_path), tmp_path / "out"
    code, _, error = command("export", case, *flags, "--out", out)
    assert (code, out.exists()) == (2, False)
    assert cause in " ".join(error.split())


@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_an_axis_has_all_ticks_that_fit_and_else_an_even_subset(bits):
    for top in range(1, 150):
        axis = Axis("store", battery(price_range=(0.05, top / 10 + 0.05), price_tick=0.1), bits)
        counts = [round(10 * price) for price in axis.values]
        assert axis.values == [count / 10 for count in counts]
        assert (counts[0], counts[-1], len(counts)) == (1, top, min(top, 2**bits))
        assert np.all(abs(np.diff(counts) - (top - 1) / (2**bits - 1)) <= 1.5)
        assert sum(axis.worths) == pytest.approx((top - 1) / 10)
