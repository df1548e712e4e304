"""Run several methods on one evaluator, and measure each against the proved bound."""

import hses

with hses.Evaluator(hses.load_case("tiny")) as evaluator:
    proof = hses.solve(evaluator, hses.Exact())
    print(proof)
    for strategy in (hses.GeneticSearch(seed=1), hses.BayesianSearch(seed=1), hses.GridSearch()):
        result = hses.solve(evaluator, strategy, budget=100)
        print(f"{result.method:<8}{1 - result.objective / proof.bound:7.2%} below the bound")
