"""The site draws each formula, or its build says which one it cannot."""

import runpy
from pathlib import Path

import pytest

markdown = pytest.importorskip("markdown", reason="needs the docs extra")
pytest.importorskip("math_core", reason="needs the docs extra")
FORMULAS = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "site" / "formulas.py"))


def built(text):
    page = markdown.markdown(
        FORMULAS["with_dollars"](text),
        extensions=["tables", "pymdownx.superfences", "pymdownx.arithmatex"],
        extension_configs={"pymdownx.arithmatex": {"generic": True}},
    )
    return FORMULAS["rendered"](page)


@pytest.mark.parametrize(
    "text",
    [
        r"If $\rho < 1$, it costs $5 in $, and `$HOME\bin` is code.",
        r"If $`\rho < 1`$.",
        "$$\n\\begin{aligned} \\rho &< 1 \\end{aligned}\n$$",
        "It holds that\n```math\n\\rho < 1\n```\nthroughout.",
    ],
)
def test_each_way_to_write_a_formula_gives_mathml(text):
    page, faults = built(text)
    assert faults == []
    assert "<mi>\N{GREEK SMALL LETTER RHO}</mi>" in page


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (r"$\rhoo$", "does not parse"),
        (r"$\frac{a}{b$", "does not parse"),
        ("The price $ p $ rises.", "raw TeX"),
        ("The price $p rises.", "raw TeX"),
        ("So\n$$\np = 1\n$$\nholds.", "raw TeX"),
        ("| A | B |\n|---|---|\n| $|p|$ | size |", "raw TeX"),
    ],
)
def test_a_formula_that_would_not_be_drawn_is_reported(text, fault):
    assert fault in "".join(built(text)[1])
