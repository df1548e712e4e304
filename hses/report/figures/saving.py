"""Turn a figure into a PNG, SVG or PDF file, whole or not at all."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from hses.errors import HsesWarning, InputError
from hses.io.writing import StrPath, write_files
from hses.report.figures import fonts
from hses.report.figures.style import styled

_ABOUT_GLYPHS = ("Glyph", "Matplotlib currently does not support")
# Without a date, the same figure gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}


def render(figure: Figure, kind: str) -> bytes:
    """In an SVG, text stays text, and the viewer's fonts show it."""
    stream = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(stream, format=kind, dpi=150, metadata=_METADATA[kind])
    letters = ""
    if caught and kind != "svg":
        text = "".join(label.get_text() for label in figure.findobj(Text))
        letters = "".join(sorted(fonts.unshown(text)))[:12]
    for said in caught:
        if not (str(said.message).startswith(_ABOUT_GLYPHS) and (letters or kind == "svg")):
            warnings.warn_explicit(said.message, said.category, said.filename, said.lineno)
    if letters:
        warnings.warn(
            f"no installed font has {letters!r}, so the figure shows boxes; install one, such as "
            "Noto Sans CJK, or save as SVG",
            HsesWarning,
            stacklevel=3,
        )
    return stream.getvalue()


def save(figure: Figure, path: StrPath) -> Path:
    """Write a figure as PNG, SVG or PDF, by the path's suffix.

    Args:
        figure: Any matplotlib figure.
        path: The file.

    Returns:
        The path.

    Raises:
        InputError: The suffix is another, or the file cannot be written.

    Example:
        >>> figure = hses.figures.scenarios(hses.load_case("micro"))
        >>> hses.figures.save(figure, "days.png").name
        'days.png'
    """
    file = Path(path)
    kind = file.suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError(f"{file}: a figure's name must end in .png, .svg or .pdf")
    write_files({file: render(figure, kind)})
    return file


def finished(figure: Figure, path: StrPath | None) -> Figure:
    if path is not None:
        save(figure, path)
    return figure
