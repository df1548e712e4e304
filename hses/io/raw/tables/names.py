"""Match names as people retype them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_TOTAL = re.compile(
    r"\W*((grand|sub|daily|monthly)\W?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|average"
    r"|avg|mean|mittelwert|moyenne|min|max|minimum|maximum|count|итого|всего)\b"
    r"|\W*(合计|总计|小计|合計|平均|最大|最小|합계|평균)",
    re.IGNORECASE,
)


def fold(name: str) -> str:
    """A name without its case, spaces, invisible marks and full-width forms."""
    return re.sub(r"[\s\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """The words of a column name, in lower case: `SettlementDate (UTC)` has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def without_unit(name: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", unicodedata.normalize("NFKC", name)).strip()


def said_of(notes: str, name: str) -> str:
    """What notes say of one column, as in `Units: local_time in Europe/London, power in kW`."""
    found = re.findall(rf"(?i)(?<!\w){re.escape(name)} (?:is |are )?in ([^|;,\n]+)", notes)
    return " ; ".join(dict.fromkeys(map(str.strip, found)))


def is_total(cell: str) -> bool:
    """Whether a cell labels a row of totals or averages."""
    return _TOTAL.match(cell) is not None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", fold(name))


class Finder:
    """Looks a name up among items that each go by one or more labels."""

    def __init__(self, labels: Sequence[Iterable[str]]) -> None:
        def index(spell: Callable[[str], str]) -> dict[str, list[int]]:
            positions: dict[str, list[int]] = {}
            for position, own in enumerate(labels):
                for key in set(map(spell, own)) - {""}:
                    positions.setdefault(key, []).append(position)
            return positions

        self._indexes = [(spell, index(spell)) for spell in (str, fold, _letters)]
        self._indexes.append((_letters, index(lambda label: _letters(without_unit(label)))))

    def __call__(self, name: str) -> list[int]:
        """The positions that match under the strictest spelling that matches any."""
        for spell, index in self._indexes:
            if found := index.get(spell(name)):
                return found
        return []
