import io
import subprocess
import sys
import warnings
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import hses
from hses.report.figures import fonts
from tests.games import one_day

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def solved(oddly_named):
    with hses.Evaluator(oddly_named) as evaluator:
        yield evaluator, hses.solve(evaluator)


def text_in(svg):
    return "\n".join(ElementTree.parse(svg).getroot().itertext())


def test_names_stay_literal_text_in_every_figure(solved, tmp_path):
    (evaluator, result), path = solved, tmp_path / "figure.svg"
    products, stations = list(result.prices), list(result.outcome.stations)
    grid = hses.studies.surface(evaluator, points=2)
    curve = hses.studies.demand(evaluator, at=result, points=2)
    cases = hses.studies.sensitivity(evaluator, "products._日$^$.soc_max", [0.9])
    for draw, arguments, names in [
        (hses.figures.scenarios, [evaluator.game], [*stations, "$冬^$", "$元$"]),
        (hses.figures.surface, [grid, result], [*products, "$元$"]),
        (hses.figures.demand, [curve, result], products),
        (hses.figures.dispatch, [result, "$a$"], [*products, "$a$", "$冬^$"]),
        (hses.figures.convergence, [result], ["$元$"]),
        (hses.figures.cash_flows, [result], stations),
        (hses.figures.sensitivity, [cases], [*products, "products._日$^$.soc_max"]),
    ]:
        draw(*arguments, path=path)
        text = text_in(path)
        assert [name for name in names if name not in text] == []
        assert ("objective" not in text) or "cash profit" in text.lower()


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_chinese_is_drawn_without_a_warning(oddly_named, tmp_path, suffix, start):
    if fonts.unshown("张北风电"):
        pytest.skip("no font with Chinese letters is installed")
    figure = hses.figures.scenarios(oddly_named, path=tmp_path / f"days.{suffix}")
    [file] = tmp_path.iterdir()
    assert file.read_bytes().startswith(start)
    figure.savefig(io.BytesIO(), format=suffix.lower())


def test_a_letter_that_no_font_has_gives_one_clear_warning(tmp_path):
    figure = hses.figures.scenarios(one_day([10, 50], {"\U0010fffd": [5, 5]}))
    hses.figures.save(figure, tmp_path / "days.svg")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hses.figures.save(figure, tmp_path / "days.png")
    assert [w.category for w in caught] == [hses.HsesWarning]


def test_the_surface_colours_only_the_evaluated_prices_and_marks_the_answer(solved):
    evaluator, result = solved
    table = hses.studies.surface(evaluator, at=result, points=3)
    objective, cash, _ = hses.figures.surface(table, result).axes
    for axes, column in ((objective, "objective"), (cash, "cash_profit")):
        [dots] = axes.collections
        assert dots.get_offsets().tolist() == list(map(list, table.index))
        assert np.array_equal(dots.get_array(), table[column])
        assert axes.lines[0].get_xydata().tolist() == [list(result.prices.values())]


def test_dispatch_draws_the_players_own_schedule(solved):
    outcome = solved[1].outcome
    for station, flows in ((None, outcome.operator_dispatch), ("_a", outcome.dispatch)):
        flows = flows if station is None else flows.xs(station, level="station")
        delivered, bid = hses.figures.dispatch(outcome, station).axes[1].lines
        assert np.array_equal(delivered.get_ydata()[:-1], flows["delivered_mw"])
        assert np.array_equal(bid.get_ydata()[:-1], flows["bid_mw"])


def test_convergence_ends_at_the_objective_and_the_bound(solved):
    result = solved[1]
    _, best, bound = hses.figures.convergence(result).axes[0].lines
    assert (best.get_ydata()[-1], bound.get_ydata()[-1]) == (result.objective, result.bound)


def test_many_stations_each_get_a_labelled_row():
    game = one_day([10, 50], {f"farm {i}": [5, i / 3] for i in range(29)})
    days = [game.scenarios[0].replace(name=f"day {n}") for n in range(12)]
    axes = hses.figures.scenarios(game.replace(scenarios=days)).axes[1]
    assert axes.images[0].get_array().shape == (29, 24)
    assert [label.get_text() for label in axes.get_yticklabels()] == list(days[0].output)


def test_a_frontier_marks_the_gains_that_no_price_meets(tmp_path):
    table = hses.studies.frontier(one_day([10, 50], [5, 5]), [5])
    hses.figures.frontier(table, path=tmp_path / "frontier.svg")
    assert "no price meets" in text_in(tmp_path / "frontier.svg")


def test_bad_arguments_are_refused_and_nothing_is_written(solved, tmp_path):
    evaluator, result = solved
    for call, message in [
        (lambda: hses.figures.cash_flows(result, path=tmp_path / "a.jpg"), ".png, .svg or .pdf"),
        (lambda: hses.figures.dispatch(result, "_aa"), "did you mean '_a'"),
        (lambda: hses.figures.dispatch(result, scenario="spring"), "unknown scenario"),
        (lambda: hses.figures.convergence(result.outcome), "expected the Result"),
        (lambda: hses.figures.surface(result.trace), "hses.studies.surface"),
        (lambda: hses.figures.demand(hses.studies.surface(evaluator, points=2)), "two prices"),
    ]:
        with pytest.raises(hses.InputError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_the_callers_matplotlib_settings_are_left_alone(tiny, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        hses.figures.scenarios(tiny, path=tmp_path / "days.svg")
        assert (matplotlib.rcParams["text.usetex"], matplotlib.rcParams["font.size"]) == (True, 31)


def test_a_bare_import_reaches_the_figures_and_studies_and_leaves_pyplot_empty():
    code = (
        "import sys, hses; assert 'pandas' not in sys.modules;"
        "hses.figures.scenarios(hses.load_case('tiny')); hses.studies.backtest.__call__;"
        "from matplotlib import pyplot; print(pyplot.get_fignums())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
