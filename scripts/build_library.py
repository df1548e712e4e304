"""Find the best answers to the library's instances, and write hses/instances/answers.json.

    python scripts/build_library.py                  # every instance that has no answer yet
    python scripts/build_library.py --again "p07-*"  # search these again, and keep what is better
    python scripts/build_library.py --runs results   # take over better answers from a benchmark

The table is saved after each instance, so the script can be stopped at any time. To rebuild the
whole table, delete the file first.
"""

from __future__ import annotations

import argparse
import json
import math
import threading
import time
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import hses
from hses.instances.answers import ANSWERS
from hses.instances.recipes import RECIPES
from hses.io.writing import write_files
from hses.search.named import named_strategy
from hses.strategies.exact import obstacle

GAP = 1e-5
SEED = 1000  # not among those of a benchmark
HEURISTICS = {
    "cg": ({}, 0.7),
    "cmaes": ({"generations": 10**6}, 0.3),
}
"""By name: the settings, and the share of the time."""


def search(evaluator: hses.Evaluator, strategy: hses.Strategy, seconds: float) -> hses.Result:
    """The limit is on processor time, so a busy machine gives as good an answer as an idle one."""
    end, cancel = time.process_time() + seconds, threading.Event()

    def watch(progress: hses.Progress) -> None:
        if progress.best is not None and time.process_time() > end:
            cancel.set()

    return hses.solve(evaluator, strategy, progress=watch, cancel=cancel, time_limit=20 * seconds)


def offer(answer: dict[str, Any], game: hses.Game, prices: dict[str, float], method: str) -> None:
    """Keep these prices if they are allowed, and earn more with exact best responses."""
    with hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator:
        score = evaluator.score(prices)
        if score.feasible and score.objective > answer.get("best_known", -math.inf) + 0.01:
            objective = round(evaluator.evaluate(prices).objective, 2)
            answer |= {"best_prices": dict(prices), "best_known": objective, "found_by": method}
    if answer["bound"] is not None and answer.get("best_known", -math.inf) > answer["bound"]:
        raise SystemExit(f"{game.name}: {method}'s prices {prices} refute the bound")


def improve(answer: dict[str, Any], game: hses.Game, seconds: float, methods: list[str]) -> None:
    """Try a proof. Where that does not end, give the heuristics as much time again."""
    with hses.Evaluator(game, workers=1) as evaluator:
        if "exact" in methods and obstacle(game) is None:
            began = time.process_time()
            result = search(evaluator, hses.Exact(gap=GAP), seconds)
            if result.bound is not None:
                bounds = math.ceil(100 * result.bound) / 100, answer["bound"] or math.inf
                answer["bound"] = min(bounds)
            offer(answer, game, dict(result.prices), "exact")
            if result.status == "optimal":
                answer |= {"proved": True, "proof_seconds": round(time.process_time() - began, 2)}
                return
        for name, (settings, share) in HEURISTICS.items():
            if name in methods:
                result = search(evaluator, named_strategy(name, SEED, **settings), share * seconds)
                offer(answer, game, dict(result.prices), name)


def triviality(answer: dict[str, Any], game: hses.Game) -> str | None:
    """Why an instance should leave the library, if it should."""
    with hses.Evaluator(game, workers=1) as evaluator:
        if not any(evaluator.score(answer["best_prices"]).max_lease_mwh.values()):
            return "nobody leases"
        low, high = evaluator.price_ranges.T
    ends = zip(answer["best_prices"].values(), low, high, strict=True)
    return "a corner" if all(price in (first, last) for price, first, last in ends) else None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=["*"], help="instances; * stands for any text")
    parser.add_argument(
        "--again", action="store_true", help="also the open ones that have an answer"
    )
    parser.add_argument("--seconds", type=float, default=12, help="processor time for a proof")
    parser.add_argument("--method", action="append", choices=["exact", *HEURISTICS])
    parser.add_argument("--runs", type=Path, help="the --out folder of a benchmark")
    parser.add_argument("--out", type=Path, default=ANSWERS)
    given = parser.parse_args()
    answers = json.loads(given.out.read_text(encoding="utf-8")) if given.out.exists() else {}
    files = sorted(given.runs.glob("runs/*.json")) if given.runs else []
    runs = [run for file in files if "objective" in (run := json.loads(file.read_bytes()))]
    for name, recipe in RECIPES.items():
        if not any(fnmatchcase(name, pattern) for pattern in given.names):
            continue
        game, before = recipe.game(), dict(answers.get(name, {}))
        answer = {"fingerprint": game.fingerprint(), "bound": None, "proved": False} | before
        if answer["fingerprint"] != game.fingerprint():
            raise SystemExit(f"{name}: its game has changed, which a released recipe must not")
        if not before or (given.again and not answer["proved"]):
            improve(answer, game, given.seconds, given.method or ["exact", *HEURISTICS])
        if own := [r for r in runs if r["game"] == answer["fingerprint"] and not r["reference"]]:
            best = max(own, key=lambda run: run["objective"])
            offer(answer, game, best["prices"], best["method"])
        if answer != before and "best_known" in answer:
            answers[name] = answer
            lines = (f"{json.dumps(key)}: {json.dumps(answers[key])}" for key in sorted(answers))
            write_files({given.out: "{\n" + ",\n".join(lines) + "\n}\n"})
            state = "proved" if answer["proved"] else "open"
            trivial = f"; TRIVIAL: {why}" if (why := triviality(answer, game)) else ""
            print(
                f"{name}: {answer['best_known']:,.2f} by {answer['found_by']}, {state}{trivial}",
                flush=True,
            )


if __name__ == "__main__":
    main()
