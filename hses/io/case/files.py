"""Load and save a case: a TOML file of settings, with its series beside it."""

import os
from pathlib import Path

from hses.cases import DEFAULT_CASE
from hses.errors import InputError
from hses.game import Game
from hses.instances.recipes import RECIPES
from hses.io.case.series import read_scenarios, series_text
from hses.io.case.settings import CASE_FILE, SERIES_FILE, read_settings, settings_text, within
from hses.io.writing import StrPath, write_files

_TEMPLATE = Path(__file__).with_name("template")


def load_case(case: StrPath = DEFAULT_CASE) -> Game:
    """The game in a case file, in a folder that holds ``case.toml``, or in a bundled case.

    A case with history gives the game of its typical days, as `prepare` does.

    Args:
        case: A path, or the name of a bundled case or of an instance of the library.

    Returns:
        The game.

    Raises:
        InputError: A file is missing or wrong. The message names the place and the cause.

    Example:
        >>> hses.load_case("delivery").settlement
        'delivery'
    """
    settings = read_settings(case)
    if settings.instance is not None:
        return RECIPES[settings.instance].game()
    if settings.history is not None:
        from hses.io.history.preparation import prepare

        return prepare(case).game
    scenarios = read_scenarios(settings.series, settings.weights, settings.fields["stations"])
    with within(settings.path):
        return Game(scenarios=scenarios, **settings.fields)


def save_case(game: Game, directory: StrPath, *, overwrite: bool = False) -> Path:
    """Write ``case.toml`` and ``series.csv``, which load back to an equal game.

    Args:
        game: A game whose extensions, if any, are those of `hses.extensions`.
        directory: The folder, which is made if need be.
        overwrite: Replace files of these names.

    Returns:
        The path of the case file.

    Raises:
        InputError: The game has another extension, or a file exists or cannot be written.

    Example:
        >>> game = hses.load_case("micro")
        >>> hses.load_case(hses.save_case(game, "saved-case")) == game
        True
    """
    files = {SERIES_FILE: series_text(game), CASE_FILE: settings_text(game)}
    return _write(directory, files, overwrite=overwrite)


def init_case(directory: StrPath, *, history: bool = False) -> Path:
    """Write a small, commented case to edit. An existing file is never overwritten.

    Args:
        directory: The folder, which is made if need be.
        history: Write an owner's case under the delivery settlement, with made-up
            ``prices.csv``, ``output.csv`` and ``forecast.csv`` to replace. Otherwise it is the
            paper's game on one day.

    Returns:
        The path of the case file.

    Raises:
        InputError: A file exists or cannot be written.

    Example:
        >>> hses.init_case("my-battery", history=True).name
        'case.toml'
    """
    folder = _TEMPLATE / "history" if history else _TEMPLATE
    names = ("prices.csv", "output.csv", "forecast.csv") if history else (SERIES_FILE,)
    files = {name: (folder / name).read_text(encoding="utf-8") for name in (*names, CASE_FILE)}
    return _write(directory, files, overwrite=False)


def _write(directory: StrPath, texts: dict[str, str], overwrite: bool) -> Path:
    folder = Path(directory)
    files = {folder / name: text for name, text in texts.items()}
    for path in reversed(files):
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path}: already exists; choose another folder, or remove the file")
    write_files(files)
    return folder / CASE_FILE
