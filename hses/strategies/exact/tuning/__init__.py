"""What makes the proof fast. A poor choice here costs time, and cannot make a bound wrong.

search    the loop that chooses the next step of the proof
branching where to split a node, and when to stop
effort    how sharply to solve at the corners of a cell
probes    which leases to bound from below
scouting  a good price before the proof, from easier games
"""
