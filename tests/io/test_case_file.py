"""Case files load and save without loss, and a bad one gets one clear message."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hses.errors import HsesWarning, InputError
from hses.game import Game, Product, Scenario, Station
from hses.io import limits
from hses.io.case.files import init_case, load_case, save_case

ODD = [
    *("=1+1", "'=x", "a.b", '"q"', "NA", "001", "1", "一号风电场", "a;b", "a,b", "a|b", "[red]"),
    *("Total", "#x", "a\\b", "A", "a", "a (kW)", "2024-01-02", "1,5", "```", "sep=;", "p rice"),
]


def game_with(stations, scenarios, values=(1.234, 2.345), **fields):
    output = dict.fromkeys(stations, tuple(abs(value) for value in values))
    return Game(
        stations=[Station(name=name, capacity_mw=1e15) for name in stations],
        scenarios=[Scenario(name=name, price=values, output=output) for name in scenarios],
        products=[Product.daily(name=stations[0], max_build_mwh=0.1)],
        market={"bid_minutes": 1440},
        settlement="cash",
        **fields,
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [ODD, *([name] for name in ODD)], ids=str)
def test_odd_names_survive(tmp_path, names):
    game = game_with(names, names, name=names[0], currency="¥", min_station_gain=0)
    assert load_case(save_case(game, tmp_path)) == game


LETTERS = st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]) | st.sampled_from("'\" ,;=1.")
REFUSED = ("", "time", "price")  # Hypothesis also draws words that it finds in the source
NAME = st.text(LETTERS, max_size=6).map(str.strip).filter(lambda s: s.casefold() not in REFUSED)
NAMES = st.lists(NAME, min_size=1, max_size=3, unique=True)


@settings(max_examples=60, deadline=None)
@given(NAMES, NAMES, st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=6))
def test_any_game_survives(tmp_path_factory, stations, scenarios, values):
    game = game_with(stations, scenarios, values)
    assert load_case(save_case(game, tmp_path_factory.mktemp("case"))) == game


def test_a_formula_is_saved_as_text(tmp_path):
    save_case(game_with(["=1+1"], ["@day"]), tmp_path)
    assert "price,'=1+1\n'@day," in (tmp_path / "series.csv").read_text()


def test_an_existing_case_is_replaced_only_on_request(tmp_path):
    template = load_case(init_case(tmp_path))
    for write in (lambda: init_case(tmp_path), lambda: save_case(load_case("micro"), tmp_path)):
        with pytest.raises(InputError, match="already exists"):
            write()
    assert load_case(tmp_path) == template
    assert load_case(save_case(load_case("micro"), tmp_path, overwrite=True)).name == "Micro"


def edited(folder, file, change):
    init_case(folder)
    text = change((folder / file).read_text())
    (folder / file).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


RESAVED = {
    "byte-order mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: re.sub(r"(?m)(;\d+)$", r"\1,0", text.replace(",", ";")),
    "AM and PM": lambda text: text.replace("00:00", "12:00:00 AM").replace("14:00", "2:00 PM"),
    "ends": lambda text: re.sub(r"(\d\d):00", lambda m: f"{int(m[1]) + 2}:00", text),
    "day fractions": lambda text: re.sub(r"(\d\d):00", lambda m: f"{int(m[1]) / 24:.6f}", text),
    "capitals and spaces": lambda text: text.upper().replace(",", " , "),
    "title and total": lambda text: f"My data\n\n{text},,,,\nTotal,,437,161,70\n",
    "units": lambda text: text.replace("pv-1\n", "pv-1\n,,$/MWh,MW,MW\n"),
    "newest first": reversed_rows,
}


@pytest.mark.parametrize("change", RESAVED)
def test_a_resaved_series_gives_the_same_game(tmp_path, change):
    original = load_case(init_case(tmp_path / "original"))
    assert load_case(edited(tmp_path, "series.csv", RESAVED[change])) == original


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_resaved_settings_give_the_same_game(tmp_path, encoding):
    def change(text):
        return f"# café\n{text}".replace("\n", "\r\n").replace("t =", "t\xa0=").encode(encoding)

    assert load_case(edited(tmp_path, "case.toml", change)) == load_case(init_case(tmp_path / "a"))


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "一号风电场"), ("cp1252", "Éole"), ("cp1251", "Ветропарк")]
)
def test_names_in_a_code_page_are_read_with_a_warning(tmp_path, encoding, name):
    game = game_with([name], ["day"])
    save_case(game, tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_text("utf-8-sig").encode(encoding))
    with pytest.warns(HsesWarning, match="is not UTF-8"):
        assert load_case(tmp_path) == game


def test_names_that_a_spreadsheet_retyped_still_match(tmp_path):
    game = game_with(["001"], ["2022-01-02", "2022-02-01", "2022-07-30"])
    game = game.replace(
        scenarios=[day.replace(price=[n, 0]) for n, day in enumerate(game.scenarios)]
    )
    series = save_case(game, tmp_path).with_name("series.csv")
    text = re.sub(r"2022-0(\d)-0?(\d+)", r"\1/\2/2022", series.read_text())
    series.write_text(text.replace(",001", ",1"))
    assert load_case(tmp_path) == game


def test_a_column_without_a_station_warns(tmp_path):
    with pytest.warns(HsesWarning, match="'pv-1' is not a station"):
        load_case(edited(tmp_path, "case.toml", lambda text: text.replace("\npv-1 =", "\n#")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnovelty = 1", "format 2 is newer"),
        ("discount_rate", "discont_rate", "'discont_rate'; did you mean 'discount_rate'"),
        ("soc_min", "socmin", "product 'daily': unknown key 'socmin'; did you mean 'soc_min'"),
        ("[market]", "[market]\nmin_station_gain = 0", "move it above the first"),
        ('settlement = "published"', "", "settlement is missing"),
        ("soc_min = 0.1", "soc_min = 0.9", "product 'daily': soc_min .* below soc_max"),
        ("capacity_mw = 25", "capacity_mw = 0", "station 'wind-1': capacity_mw must be greater"),
        ("capacity_mw = 25", "capacity_mw = nan", "station 'wind-1': capacity_mw must be a finite"),
        ("weight = 365", "weight = -1", "scenario 'winter': weight must be greater"),
        ("{ weight = 365 }", "365", "scenario 'winter': must be a table"),
        ("lease_hours = 4", "lease_hours = 3", "product 'hourly': lease_hours = 3 is not a whole"),
        ("\npv-1 =", "\nwind-1 =", r"line \d+.*given twice"),
        ("discount_rate = 0.05", "discount_rate = 0,05", r"line \d+.*decimal point"),
        ('"series.csv"', '"C:\\data\\series.csv"', "write a path with /"),
        ("capacity_mw = 25", 'capacity_mw = 25, output = "a.csv"', r"needs a \[history\]"),
        ("# [history]", "[history]", r"cannot stand beside \[history\]"),
    ],
)
def test_bad_settings_name_file_field_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"case\.toml: .*{message}"):
        load_case(edited(tmp_path, "case.toml", lambda text: text.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("25,11", "NaN,11", "line 3, column 'price': 'NaN' is not a number"),
        ("25,11,0", "25,11", "line 3, column 'pv-1': an empty cell"),
        ("25,11", "25,11000", "line 3, column 'wind-1': .*another unit"),
        ("25,11", "25,-1", "line 3, column 'wind-1': '-1' is negative"),
        ("25,11", "25,5,11", "line 3: has 6 fields"),
        ("winter,02:00,25,11,0\n", "", "scenario 'winter' has no row for 02:00"),
        ("winter,22:00,31,12,0\n", "", "scenario 'winter' has no row for 22:00"),
        ("02:00", "04:00", "line 4: scenario 'winter' already has this time, in line 3"),
        ("02:00", "noon", "line 3, column 'time': 'noon' is not a time"),
        ("winter,02", "wintr,02", "line 3: scenario 'wintr' .* did you mean 'winter'"),
        ("wind-1", "wind-2", "has no column 'wind-1'; did you mean 'wind-2'"),
    ],
)
def test_a_bad_series_names_file_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"series\.csv.*{message}"):
        load_case(edited(tmp_path, "series.csv", lambda text: text.replace(old, new, 1)))


def test_an_absent_case_is_named(tmp_path):
    with pytest.raises(InputError, match="did you mean 'six-stations'"):
        load_case("six-station")
    with pytest.raises(InputError, match=r"holds no case\.toml"):
        load_case(tmp_path)


def test_settings_past_the_size_limit_are_refused(tmp_path):
    with pytest.raises(InputError, match="too large"):
        load_case(edited(tmp_path, "case.toml", lambda text: text + "#" * limits.MAX_CASE_BYTES))
