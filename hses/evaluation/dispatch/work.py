"""Share a bounded amount of branch and bound among days, by a rule that ignores the clock."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.jobs import Answers, ScheduleJob

DEFAULT_WORK = 12_000
"""LPs. It closes a few 15-minute days with five negative hours each."""
FEW_DAYS = 8
"""With more open days than this, zero regret is unlikely, so a quarter of the work is done."""


def solve_with_binaries(
    run: Callable[[list[ScheduleJob]], list[Answers]],
    jobs: Sequence[ScheduleJob],
    money: Array,
    work: float,
) -> list[Answers]:
    """Give each day an equal share of `work`, then share it again among the gaps worth the most.

    Each job has one row, and `money` is what a model unit of each is worth.
    """

    def share(open_days: int, served: int) -> float:
        return (work if open_days <= FEW_DAYS else work / 4) / max(served, 1)

    first = share(len(jobs), len(jobs))
    answers = run([replace(job, work=first) for job in jobs])
    gaps = money * [answer.gap[0] for answer in answers]
    chosen = [i for i in np.argsort(-gaps, kind="stable")[:FEW_DAYS].tolist() if gaps[i]]
    second = share(int(np.count_nonzero(gaps)), len(chosen))
    if second > first:
        again = run([replace(jobs[i], work=second) for i in chosen])
        for i, answer in zip(chosen, again, strict=True):
            answers[i] = answer
    return answers
