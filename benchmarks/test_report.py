"""The whole report on six-stations costs at most three times its solve."""

import subprocess
import sys
import time

import hses

MOST = 3


def test_the_report_costs_at_most_three_solves_in_the_library(benchmark, tmp_path):
    game = hses.load_case("six-stations")

    def report():
        started = time.perf_counter()
        with hses.Evaluator(game) as evaluator:
            result = hses.solve(evaluator)
            solved = time.perf_counter()
            hses.save_report(result, tmp_path, evaluator=evaluator)
        return solved - started, time.perf_counter() - started

    check(benchmark, tmp_path, *benchmark.pedantic(report, rounds=1))


def test_the_report_costs_at_most_three_solves_as_a_command(benchmark, tmp_path):
    def seconds(*arguments):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "hses", *arguments], check=True, capture_output=True)
        return time.perf_counter() - started

    solve = seconds("solve")
    report = benchmark.pedantic(seconds, ("report", "--out", tmp_path), rounds=1)
    check(benchmark, tmp_path, solve, report)


def check(benchmark, folder, solve, report):
    benchmark.extra_info.update(solve_seconds=solve, report_seconds=report, ratio=report / solve)
    print(f"\nsolve {solve:.1f} s, solve and report {report:.1f} s, ratio {report / solve:.2f}")
    assert "incomplete" not in (folder / "report.html").read_text(encoding="utf-8")
    assert report <= MOST * solve
