import gc
import os

import pytest
from hypothesis import HealthCheck, settings

import hses

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=16, derandomize=True, **_COMMON)
settings.register_profile("ci", max_examples=40, derandomize=True, **_COMMON)
settings.register_profile("deep", max_examples=1000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
gc.set_threshold(50_000)  # Pyomo makes many small objects, and collecting them takes a tenth


@pytest.fixture(scope="session")
def tiny():
    return hses.load_case("tiny")


@pytest.fixture(scope="session")
def micro():
    return hses.load_case("micro")


@pytest.fixture(scope="session")
def six_stations():
    return hses.load_case("six-stations")


@pytest.fixture
def command(capsys):
    """Runs ``hses`` in this process, and gives its exit code, standard output and error."""
    from hses.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return (ending.value.code or 0, *capsys.readouterr())

    return run
