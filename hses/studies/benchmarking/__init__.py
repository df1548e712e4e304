"""Compare methods on a suite of cases, by speed and by equilibrium. See docs/benchmark.md.

suite     the fixed cases and the presets
trial     one method on one case with one seed, in a child process
metering  what a method is charged for solves outside its evaluations
campaign  all the trials: run, saved and resumed
analysis  their records as tables
inference intervals and rank tests
"""
