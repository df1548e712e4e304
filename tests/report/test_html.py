import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import hses
from hses.report import words
from tests.games import battery, one_day

pytestmark = pytest.mark.filterwarnings("error")


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.parts = set(), [], []
        self.feed(file.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.parts).split())
        self.pictures = [
            " ".join(ElementTree.fromstring(base64.b64decode(link.partition(",")[2])).itertext())
            for link in self.links
            if link.startswith("data:image/svg")
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.parts.append(data)


@pytest.fixture(scope="module")
def result(oddly_named):
    return hses.solve(oddly_named)


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    file = hses.save_report(result, folder)
    assert list(folder.iterdir()) == [file] == [folder / "report.html"]
    return Page(file)


def test_the_answer_comes_before_the_accounts(page, result):
    first, books = page.text.partition("The operator sells")[0], result.outcome.operator
    mean_price = np.abs(result.outcome.game.scenarios[0].price).mean()
    for name, price in result.prices.items():
        sizes = f"{books.built_mwh[name]:.2f} {books.peak_leased_mwh[name]:.2f}"
        assert f"{name} {words.price(price)} \N{MULTIPLICATION SIGN} market price {sizes}" in first
        assert words.money(price * mean_price) in first
    for text in (words.money(result.objective), words.money(books.cash_profit), "fees twice"):
        assert text in first
    assert words.proof(result) in first


def test_the_page_needs_no_other_file(page):
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert len(page.pictures) == 8


def test_names_stay_text_in_the_page_and_its_figures(page, result):
    assert not page.tags & {"b", "i", "script"}
    assert "<script>河北</script>" in page.text
    for name in (*result.outcome.stations, *result.prices):
        assert name in page.text
        assert any(name in picture for picture in page.pictures)


def test_the_station_table_agrees_with_evaluate(page, result):
    for name, s in hses.evaluate(result.outcome.game, result.prices).stations.items():
        money = map(words.money, (s.net_profit, s.profit_without_storage))
        assert " ".join([name, words.percent(s.gain), *money]) in page.text
        assert f"{name} {words.money(s.lease_cost)}" in page.text


def test_an_unproved_answer_is_not_called_optimal_and_a_better_price_is_named(tmp_path):
    weak = hses.solve(one_day([10, 50], [5, 5]), hses.GridSearch(points=2))
    page = Page(hses.save_report(weak, tmp_path))
    assert "Best found, not proved" in page.text
    assert "Proved optimal" not in page.text
    better = "better prices: 1.25 \N{MULTIPLICATION SIGN} market price for the store lease, with an"
    assert better in page.text


def test_a_time_limit_still_gives_the_answer_and_says_what_is_missing(tiny, micro, tmp_path):
    outcome = hses.evaluate(micro, [1, 0.3])
    page = Page(hses.save_report(outcome, tmp_path, history=tiny, time_limit=1e-9, progress=True))
    assert words.money(outcome.objective) in page.text
    assert "The time limit left out 5 of 5 alternatives" in page.text
    assert "The time limit left out the back-test" in page.text
    assert "Other prices" not in page.text


@pytest.mark.parametrize(
    ("game", "prices", "expected"),
    [
        (one_day([0, 0], [0, 0], products=[battery(price_range=(1, 1))]), [1], "No station leases"),
        (
            one_day(
                [-20, 50],
                {"farm": [5, 5], "idle": [0, 0]},
                penalty=1.5,
                settlement="cash",
                min_station_gain=0.5,
                products=[battery(name="a", price_range=(2, 2)), battery(name="b"), battery()],
            ),
            [2, 1, 1.5],
            "do not give min_station_gain to 'farm'",
        ),
    ],
    ids=["nothing happens", "three products, negative prices and a high penalty"],
)
def test_unusual_games_get_a_whole_report(game, prices, expected, tmp_path):
    page = Page(hses.save_report(hses.evaluate(game, prices), tmp_path))
    assert expected in page.text
    assert "incomplete" not in page.text
    assert not {"nan", "inf", "None", "nan%"} & set(" ".join([page.text, *page.pictures]).split())


def test_another_games_evaluator_is_refused(result, tiny, tmp_path):
    with hses.Evaluator(tiny) as other, pytest.raises(hses.InputError, match="own game"):
        hses.save_report(result, tmp_path, evaluator=other)
