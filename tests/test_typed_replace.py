"""A type checker holds `replace` to the fields of its class."""

import ast
import inspect
import os
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import hses

# Reading only the modules that define the fields saves most of a minute.
SETTINGS = """
[mypy]
follow_imports = skip
[mypy-hses,hses.declared,hses.game,hses.game.game,hses.game.parts,hses.game.scenario]
follow_imports = silent
[mypy-pydantic,pydantic.main,pydantic.fields,pydantic._internal._model_construction]
follow_imports = silent
"""
PROGRAM = """
import hses
from hses import Game, Product

version: int = hses.__version__  # assignment

def change(game: Game) -> None:
    game.replace(discount_rate=0.1, products=[game.products[0].replace(price_tick=0.1)])
    game.replace().name.replace("a", "b")
    game.replace(discount_rat=0.1)  # call-arg
    game.market.replace(discount_rate=0.1)  # call-arg
    Product.daily().replace(soc_min=0.2).replace(price_tik=0.1)  # call-arg
    game.stations[0].replace(capacity=3)  # call-arg
    game.scenarios[0].replace(weight=2, price=[1, 2]).replace(prices=[1, 2])  # call-arg
    game.replace(discount_rate="low")  # arg-type
"""


@pytest.mark.parametrize(
    "kind", [hses.Game, hses.Market, hses.Station, hses.Product, hses.Scenario]
)
def test_the_signature_has_the_fields_of_its_class_and_their_types(kind):
    nodes = ast.walk(ast.parse(inspect.getsource(kind)))
    [stub] = (node for node in nodes if getattr(node, "name", None) == "replace")
    assert [argument.arg for argument in stub.args.kwonlyargs] == list(kind.model_fields)
    fields = typing.get_type_hints(kind)
    for argument in stub.args.kwonlyargs:
        text = ast.unparse(argument.annotation)
        if "ArrayLike" not in text and "Extension" not in text:  # wider than the stored form
            assert eval(text, vars(inspect.getmodule(kind))) == fields[argument.arg]


@pytest.mark.slow
def test_mypy_refuses_a_misspelt_field_and_a_wrong_type(tmp_path):
    (tmp_path / "mypy.ini").write_text(SETTINGS)
    (tmp_path / "program.py").write_text(PROGRAM)
    root = str(Path(hses.__file__).parents[1])
    run = subprocess.run(
        [sys.executable, "-m", "mypy", "program.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": root},
        capture_output=True,
        text=True,
    )
    found = re.findall(r"^program.py:(\d+): error: .*\[(.*)\]$", run.stdout, re.MULTILINE)
    lines = enumerate(PROGRAM.splitlines(), start=1)
    marked = [(str(number), line.split("# ")[1]) for number, line in lines if "#" in line]
    assert found == marked, run.stdout + run.stderr
