"""The game as a bilevel program in matrices, and the linear forms that solvers take."""
