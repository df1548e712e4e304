"""Save an answer: as a folder that loads back, or as a workbook with the terminal's summary."""

from pathlib import Path

from hses.io.results import save_folder
from hses.io.workbook import names_workbook, save_workbook
from hses.io.writing import StrPath
from hses.report.summary import summary
from hses.results.outcome import Outcome
from hses.results.result import Result


def save_result(answer: Result | Outcome, directory: StrPath) -> Path:
    """Write ``result.json``, which `load_result` reads back whole, and one CSV for each table.

    An earlier result in the folder is replaced whole, or left whole if the save fails.

    Args:
        answer: What `solve` or `evaluate` returned.
        directory: The folder. A path that ends in ``.xlsx`` gets one workbook instead, with
            the figures and the tables; `load_result` cannot read that.

    Returns:
        The path of ``result.json``, or of the workbook.

    Raises:
        InputError: A file cannot be written.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> [hses.save_result(outcome, path).name for path in ("answer", "answer.xlsx")]
        ['result.json', 'answer.xlsx']
    """
    if not names_workbook(path := Path(directory)):
        return save_folder(answer, path)
    save_workbook(path, summary(answer), answer.to_dict(), answer.tables())
    return path
