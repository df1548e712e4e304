"""Formulas: from the TeX that GitHub reads to MathML, which browsers draw without a script."""

import html
import re

from math_core import LatexError, LatexToMathML

FENCED = re.compile(r"^( *)```math\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
MARKED = re.compile(r'(<(span|div) class="arithmatex">)\\[([](.*?)\\[])](</\2>)', re.DOTALL)
NOT_PROSE = re.compile(r"<(code|pre|script|style|math)\b.*?</\1>|<[^>]*>", re.DOTALL)
# A dollar sign before a digit or punctuation is money, as in $5 or $/MWh.
RAW_TEX = re.compile(r".{0,30}(?:\$(?![\d/,.;:)])|\\[A-Za-z(]).{0,30}")


def with_dollars(markdown: str) -> str:
    """Rewrite GitHub's two further ways to mark a formula, which Zensical does not know."""
    return re.sub(r"\$`([^`]+)`\$", r"$\1$", FENCED.sub(r"\n\1$$\n\2\1$$\n", markdown))


def rendered(page: str) -> tuple[str, list[str]]:
    """An HTML page with its formulas as MathML, and a message for each that cannot be drawn."""
    converter, faults = LatexToMathML(), []

    def mathml(match: re.Match[str]) -> str:
        opening, tag, tex, closing = match.groups()
        try:
            math = converter.convert_with_local_state(html.unescape(tex), displaystyle=tag == "div")
        except LatexError as error:
            faults.append(f"the formula {html.unescape(tex).strip()} does not parse: {error}")
            return ""
        return opening + math + closing

    page = MARKED.sub(mathml, page)
    # Markdown takes a formula for text if, say, a space follows its opening dollar sign.
    unmarked = RAW_TEX.findall(html.unescape(NOT_PROSE.sub("", page)))
    return page, faults + [f"this would show as raw TeX: {text.strip()}" for text in unmarked]
