"""Find installed fonts for names that matplotlib's own font cannot show, such as Chinese ones."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_OWN = "DejaVu Sans"
_LIKELY = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Noto Sans CJK", "Noto Sans")


def families(text: str) -> list[str]:
    """Font families that together show as much of the text as is possible here."""
    return [_OWN, *_cover(_foreign(text))[0]]


def unshown(text: str) -> frozenset[str]:
    """The letters that no installed font has."""
    return _cover(_foreign(text))[1]


def _foreign(text: str) -> frozenset[str]:
    letters = frozenset(letter for letter in text if not letter.isascii())
    own = font_manager.findfont(font_manager.FontProperties(family=[_OWN]))
    return letters and letters - _shown(own, letters)


def _shown(file: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


@cache
def _cover(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    chosen: list[str] = []
    for _ in range(2):
        for font in _regular_fonts():
            if letters and (shown := _shown(font.fname, letters)):
                chosen.append(font.name)
                letters -= shown
        if not letters or not _add_new_fonts():
            break
    return tuple(chosen), letters


def _regular_fonts() -> list[font_manager.FontEntry]:
    def rank(font: font_manager.FontEntry) -> tuple[bool, int, str]:
        places = (i for i, name in enumerate(_LIKELY) if font.name.startswith(name))
        return font.weight != 400, next(places, len(_LIKELY)), font.name

    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal"
        and font.weight in (300, 400, 500)
        and not font.name.replace(" ", "").startswith("LastResort")  # a box for every letter
    ]
    return sorted(fonts, key=rank)


@cache
def _add_new_fonts() -> bool:
    """matplotlib lists the fonts once, and misses those that were installed later."""
    manager = font_manager.fontManager
    count = len(manager.ttflist)
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    return len(manager.ttflist) > count
