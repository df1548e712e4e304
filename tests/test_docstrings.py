"""Every public name is described, and every example in a docstring runs."""

import doctest
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import hses
import hses.testing

PACKAGE = Path(hses.__file__).parent
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (hses, hses.extensions, hses.studies, hses.figures, hses.instances, hses.testing)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def functions():
    for name, value in PUBLIC.items():
        if inspect.isfunction(value):
            yield name, value
            continue
        for member, method in inspect.getmembers(value, inspect.isroutine):
            ours = (getattr(method, "__module__", None) or "").startswith("hses.")
            implements_strategy = member == "search" and value is not hses.Strategy
            if ours and callable(method) and not member.startswith("_") and not implements_strategy:
                yield f"{name}.{member}", method


def test_every_public_name_has_an_example():
    assert [name for name, value in PUBLIC.items() if ">>> " not in (value.__doc__ or "")] == []


def test_no_public_function_leaves_a_parameter_undescribed():
    missing = [
        f"{name}({parameter})"
        for name, function in functions()
        for parameter in inspect.signature(function).parameters
        if parameter != "self"
        and not re.search(rf"^ +\**{parameter}: \S", inspect.getdoc(function) or "", re.MULTILINE)
    ]
    assert missing == []


def remembering(function):
    """The function, run once for equal arguments. Its results are frozen, so they can be shared."""
    calls, results = [], []

    def call(*arguments, **settings):
        if (arguments, settings) not in calls:
            results.append(function(*arguments, **settings))
            calls.append((arguments, settings))
        return results[calls.index((arguments, settings))]

    return call


@pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
def test_the_examples_run(tmp_path, monkeypatch):
    # Many examples begin with the same search, which takes seconds.
    monkeypatch.setitem(vars(hses), "solve", remembering(hses.solve))
    runner, failures = doctest.DocTestRunner(verbose=False), []
    for module in map(resolve_name, (f"{name}:" for name in WITH_EXAMPLES)):
        for test in doctest.DocTestFinder().find(module, globs={"hses": hses, "__name__": "doc"}):
            # A campaign starts a process for each trial. The tutorial on methods runs one.
            if test.examples and "studies.benchmark(" not in test.docstring:
                (tmp_path / test.name).mkdir()
                monkeypatch.chdir(tmp_path / test.name)
                runner.run(test, out=failures.append)
    assert not failures, "".join(failures)
    assert runner.tries > len(PUBLIC)
