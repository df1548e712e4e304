"""Price and size a battery that is leased to wind and solar stations.

Names load on first use, so that importing hses does not import a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hses import extensions as extensions
    from hses import figures as figures
    from hses import instances as instances
    from hses import studies as studies
    from hses.errors import CancelledError as CancelledError
    from hses.errors import CheckError as CheckError
    from hses.errors import HsesError as HsesError
    from hses.errors import HsesWarning as HsesWarning
    from hses.errors import InfeasibleError as InfeasibleError
    from hses.errors import InputError as InputError
    from hses.errors import MissingPackageError as MissingPackageError
    from hses.errors import SolverError as SolverError
    from hses.errors import TimeLimitError as TimeLimitError
    from hses.evaluation.evaluator import Evaluator as Evaluator
    from hses.evaluation.evaluator import evaluate as evaluate
    from hses.evaluation.export import operator_model as operator_model
    from hses.evaluation.export import station_model as station_model
    from hses.evaluation.followers import Followers as Followers
    from hses.evaluation.followers import Responses as Responses
    from hses.evaluation.literal import evaluate_literal as evaluate_literal
    from hses.evaluation.sizing import Plan as Plan
    from hses.game import Game as Game
    from hses.game import Market as Market
    from hses.game import Product as Product
    from hses.game import Scenario as Scenario
    from hses.game import Station as Station
    from hses.game.extension import Extension as Extension
    from hses.io.case.files import init_case as init_case
    from hses.io.case.files import load_case as load_case
    from hses.io.case.files import save_case as save_case
    from hses.io.history.declared import History as History
    from hses.io.history.preparation import Preparation as Preparation
    from hses.io.history.preparation import prepare as prepare
    from hses.io.raw.series import read_series as read_series
    from hses.io.results import load_result as load_result
    from hses.io.schemas import json_schema as json_schema
    from hses.model.extensions import Battery as Battery
    from hses.model.extensions import TradingDay as TradingDay
    from hses.reformulation.building import bilevel as bilevel
    from hses.reformulation.program import BilevelProgram as BilevelProgram
    from hses.reformulation.program import FollowerLevel as FollowerLevel
    from hses.reformulation.program import Level as Level
    from hses.report.html import save_report as save_report
    from hses.report.saving import save_result as save_result
    from hses.results.binding import BindingLimit as BindingLimit
    from hses.results.outcome import OperatorOutcome as OperatorOutcome
    from hses.results.outcome import Outcome as Outcome
    from hses.results.outcome import OwnStorage as OwnStorage
    from hses.results.outcome import StationOutcome as StationOutcome
    from hses.results.response import OperatorCut as OperatorCut
    from hses.results.response import Response as Response
    from hses.results.result import Headroom as Headroom
    from hses.results.result import Result as Result
    from hses.results.result import SafeTariff as SafeTariff
    from hses.results.score import Score as Score
    from hses.results.trace import Progress as Progress
    from hses.search.solve import solve as solve
    from hses.strategies.base import Strategy as Strategy
    from hses.strategies.bayesian import BayesianSearch as BayesianSearch
    from hses.strategies.cmaes import CmaEs as CmaEs
    from hses.strategies.columns import ColumnGeneration as ColumnGeneration
    from hses.strategies.differential import DifferentialEvolution as DifferentialEvolution
    from hses.strategies.exact import Exact as Exact
    from hses.strategies.genetic import GeneticSearch as GeneticSearch
    from hses.strategies.grid import GridSearch as GridSearch
    from hses.strategies.pao import PaoReformulation as PaoReformulation
    from hses.strategies.random import RandomSearch as RandomSearch
    from hses.strategies.swarm import ParticleSwarm as ParticleSwarm

    __version__: str

_MODULES = {
    "hses.errors": [
        "CancelledError",
        "CheckError",
        "HsesError",
        "HsesWarning",
        "InfeasibleError",
        "InputError",
        "MissingPackageError",
        "SolverError",
        "TimeLimitError",
    ],
    "hses.evaluation.evaluator": ["Evaluator", "evaluate"],
    "hses.evaluation.export": ["operator_model", "station_model"],
    "hses.evaluation.followers": ["Followers", "Responses"],
    "hses.evaluation.literal": ["evaluate_literal"],
    "hses.evaluation.sizing": ["Plan"],
    "hses.game": ["Game", "Market", "Product", "Scenario", "Station"],
    "hses.game.extension": ["Extension"],
    "hses.io.case.files": ["init_case", "load_case", "save_case"],
    "hses.io.history.declared": ["History"],
    "hses.io.history.preparation": ["Preparation", "prepare"],
    "hses.io.raw.series": ["read_series"],
    "hses.io.results": ["load_result"],
    "hses.io.schemas": ["json_schema"],
    "hses.model.extensions": ["Battery", "TradingDay"],
    "hses.reformulation.building": ["bilevel"],
    "hses.reformulation.program": ["BilevelProgram", "FollowerLevel", "Level"],
    "hses.report.html": ["save_report"],
    "hses.report.saving": ["save_result"],
    "hses.results.binding": ["BindingLimit"],
    "hses.results.outcome": ["OperatorOutcome", "Outcome", "OwnStorage", "StationOutcome"],
    "hses.results.response": ["OperatorCut", "Response"],
    "hses.results.result": ["Headroom", "Result", "SafeTariff"],
    "hses.results.score": ["Score"],
    "hses.results.trace": ["Progress"],
    "hses.search.solve": ["solve"],
    "hses.strategies.base": ["Strategy"],
    "hses.strategies.bayesian": ["BayesianSearch"],
    "hses.strategies.cmaes": ["CmaEs"],
    "hses.strategies.columns": ["ColumnGeneration"],
    "hses.strategies.differential": ["DifferentialEvolution"],
    "hses.strategies.exact": ["Exact"],
    "hses.strategies.genetic": ["GeneticSearch"],
    "hses.strategies.grid": ["GridSearch"],
    "hses.strategies.pao": ["PaoReformulation"],
    "hses.strategies.random": ["RandomSearch"],
    "hses.strategies.swarm": ["ParticleSwarm"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
_NAMESPACES = ("extensions", "figures", "instances", "studies")

if not TYPE_CHECKING:
    __all__ = sorted([*_HOME, *_NAMESPACES])

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("hses")
        if name in _NAMESPACES:
            return import_module(f"hses.{name}")
        if name not in _HOME:
            raise AttributeError(f"module 'hses' has no attribute {name!r}")
        return getattr(import_module(_HOME[name]), name)

    def __dir__() -> list[str]:
        return __all__
