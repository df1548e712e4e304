"""A saved run is reused for the same strategy, and for no other."""

import os
import subprocess
import sys
from functools import partial
from types import MappingProxyType, SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from optuna.samplers import RandomSampler, TPESampler

import hses
from hses.studies.benchmarking.identity import state_digest
from hses.studies.benchmarking.trial import Trial
from tests.games import one_day


class Holder:
    def __init__(self, **attributes):
        vars(self).update(attributes)

    def search(self, evaluator):
        evaluator.score([0.5])


class Slotted:
    __slots__ = ["size"]

    def __init__(self, size):
        self.size = size


class Row(NamedTuple):
    size: int


def made_in_a_function(n):
    class Local:
        def search(self, evaluator):
            evaluator.score([n])

    return Local()


def in_a_cycle(n):
    holder = Holder(parts=[n])
    holder.parts.append(holder)
    return holder


MAKERS = {
    "sampler": lambda n: hses.BayesianSearch(sampler=TPESampler(n_startup_trials=n)),
    "sampler's function": lambda n: hses.BayesianSearch(sampler=TPESampler(gamma=lambda x: n)),
    "seeded sampler": lambda n: hses.BayesianSearch(sampler=RandomSampler(seed=n)),
    "storage": lambda n: hses.BayesianSearch(storage=f"sqlite:///{n}.db"),
    "mapping": lambda n: Holder(options={"size": n}),
    "set": lambda n: Holder(names={"wind", "sun", "tide", "rain", str(n)}),
    "long array": lambda n: Holder(start=np.insert(np.zeros(5000), 2500, n)),
    "object in a list": lambda n: Holder(parts=[SimpleNamespace(size=n)]),
    "private attribute": lambda n: Holder(_size=n),
    "partial": lambda n: Holder(rule=partial(np.maximum, n)),
    "code": lambda n: Holder(rule=(lambda x: x + 1) if n == 2 else (lambda x: x - 1)),
    "slots": Slotted,
    "named tuple": Row,
    "local class": made_in_a_function,
    "cycle": in_a_cycle,
}


def trial(strategy):
    settings = {"budget": 5, "time_limit": 1, "solver": "highs", "workers": None}
    return Trial(
        case="a", game=one_day([20, 60], [5, 5]), method="m", strategy=strategy, **settings
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", MAKERS)
def test_only_equal_strategies_share_a_file(kind):
    first, again, other = (trial(MAKERS[kind](n)).file_name() for n in (2, 2, 20))
    assert first == again != other


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_another_process_finds_the_same_files():
    code = f"from {__name__} import *; print(*(state_digest(m(2)) for m in MAKERS.values()))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], text=True, env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert printed.split() == [state_digest(make(2)) for make in MAKERS.values()]


def test_plain_settings_need_no_digest():
    assert state_digest(Holder(size=np.int64(2), range=(0.5, None))) is None
    assert state_digest(hses.BayesianSearch(trials=3)) is None


def test_state_that_cannot_be_read_is_never_reused():
    strategy = Holder(options=MappingProxyType({"size": 2}))
    one = trial(strategy)
    assert one.file_name() == one.file_name() != trial(strategy).file_name()
