"""A game with ticks as MPS files, for a bilevel solver or for any MILP solver."""

import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from pathlib import Path

import highspy
import numpy as np

from hses.errors import InputError, SolverError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import tick_range
from hses.reformulation.building import bilevel
from hses.reformulation.duality import single_level
from hses.reformulation.grid import Axis, price_grid
from hses.reformulation.linear import on_grid, with_columns
from hses.reformulation.program import Level

_MOST_BITS = 16
_BRACKETS = str.maketrans("[]", "()", "'")


def bilevel_files(evaluator: Evaluator) -> dict[str, bytes]:
    """`game.mps` and `game.aux`, as MibS and BOBILib name things. Both levels minimise."""
    grid = _ticks(evaluator.game)
    linear = on_grid(bilevel(evaluator), grid)
    columns = list(compress(_labels(linear.columns), linear.follower_columns))
    rows = list(compress(_labels(linear.rows), linear.follower_rows))
    costs = (0.0 - linear.follower_gain[linear.follower_columns]).tolist()
    lines = [
        *("@NUMVARS", len(columns), "@NUMCONSTRS", len(rows)),
        *("@VARSBEGIN", *map("{} {!r}".format, columns, costs), "@VARSEND"),
        *("@CONSTRSBEGIN", *rows, "@CONSTRSEND"),
        *("@NAME", "game", "@MPS", "game.mps"),
    ]
    aux = "".join(f"{line}\n" for line in lines).encode()
    return {"game.mps": _mps(linear, highspy.ObjSense.kMinimize), "game.aux": aux}


def single_level_files(evaluator: Evaluator) -> dict[str, bytes]:
    """`game.mps`, one MILP whose maximum is the operator's objective in money a year."""
    grid, program = _ticks(evaluator.game), bilevel(evaluator)
    for follower in program.followers:
        if name := next(compress(follower.columns, follower.integer), None):
            raise InputError(
                f"one MILP can state only stations without integer variables, and station "
                f"{follower.stations[0]!r} has {name}. Use the bilevel form, or if that is a "
                "battery's binary, set cycling_within_step = true"
            )
    return {"game.mps": _mps(single_level(on_grid(program, grid)), highspy.ObjSense.kMaximize)}


def _ticks(game: Game) -> list[Axis]:
    """The grid of every tariff that may be posted."""
    for product in game.products:
        (low, high), tick = product.price_range, product.price_tick
        if low < high and (tick is None or len(tick_range((low, high), tick)) > 2**_MOST_BITS):
            raise InputError(
                f"the file states each price in bits, so product {product.name!r} needs a "
                f"price_tick (--price-tick) that leaves it at most {2**_MOST_BITS:,} values"
            )
    return price_grid(game, _MOST_BITS)


def label(name: str, taken: set[str]) -> str:
    """A name that LP and MPS files take. They take only ASCII, so one that clashes is numbered."""
    plain = re.sub(r"[^\w(),.]", "_", name.translate(_BRACKETS), flags=re.ASCII)[:200]
    while plain in taken:
        plain += f"_{len(taken)}"
    taken.add(plain)
    return plain


def _labels(names: Iterable[str]) -> list[str]:
    taken: set[str] = set()
    return [label(name, taken) for name in names]


def _mps(level: Level, sense: highspy.ObjSense) -> bytes:
    """In money a year. Solvers disagree on the sign of a constant, so it has a fixed column."""
    level = with_columns(level, ["constant"], np.ones(1), np.ones(1))
    level = replace(level, gain=np.append(level.gain[:-1], level.constant))
    lp, matrix = highspy.HighsLp(), level.matrix.tocsc()
    lp.model_name_, lp.sense_ = "game FREE", sense  # COIN-OR's reader needs that word
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.row_names_, lp.col_names_ = _labels(level.rows), _labels(level.columns)
    lp.col_cost_ = -int(sense) * level.unit_money * level.gain
    lp.col_lower_, lp.col_upper_ = level.lower, level.upper
    lp.row_lower_, lp.row_upper_ = np.where(level.equal, level.right, -np.inf), level.right
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in level.integer]
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "game.mps"
        if highspy.HighsStatus.kError in (highs.passModel(lp), highs.writeModel(str(path))):
            raise SolverError("HiGHS could not write the MPS file")
        return path.read_bytes()
