"""The game as a bilevel program, solved by the `pao` package.

Only the child process imports `pao`, and with it `fortuny_amat`.
"""

from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Count, Declared, Positive
from hses.evaluation.evaluator import Evaluator
from hses.strategies.base import Ending
from hses.strategies.pao import findings
from hses.strategies.pao.child import PaoProcess
from hses.strategies.pao.search import Search


class PaoReformulation(Declared):
    """PAO replaces the stations by their KKT conditions, and solves one MILP on a price grid.

    A small game without binaries is stated in full. In any other, each station mixes the answers
    that it gave at earlier prices, and PAO solves again as more become known. Finer grids around
    the best point follow while the time lasts. The result's first note says which program PAO
    solved, where the prices came from, and whether they are in doubt.

    Args:
        bits: On the first grid each price takes at most ``2 ** bits`` values, spread evenly from
            end to end of its range. With a `price_tick` they are ticks: all of them, if they fit.
        big_m: Enforce complementarity with binaries and this big-M, in the model's per-unit
            scale. By default the duality rows alone enforce it, and need no such constant.
        time_limit: Seconds for PAO, within the limit of the search. By default that limit, or
            else 60.
        refinements: The most finer grids. By default PAO goes on until neighbouring prices are
            a tick, or about 0.01%, apart.

    Raises:
        InputError: A setting is wrong.
        SolverError: From `solve`: PAO failed before its first answer.

    Example:
        >>> one_grid = hses.PaoReformulation(bits=2, refinements=0)
        >>> result = hses.solve(hses.load_case("micro"), one_grid)
        >>> result.details["prices_from"], result.details["in_doubt"]
        ('pao', False)
    """

    name: ClassVar[str] = "pao"

    bits: Annotated[Count, Field(le=16)] = 6
    big_m: Annotated[Positive, Field(le=1e9)] | None = None
    time_limit: Positive | None = None
    refinements: Annotated[int, Field(ge=0)] | None = None

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        search = Search(self, evaluator, pao := PaoProcess())
        try:
            with pao:
                ending = search.run()
            if evaluator.best is None:
                evaluator.score(evaluator.price_ranges.mean(axis=1))
        finally:
            findings.report(evaluator, search.claims, search.points, self.bits)
        return ending
