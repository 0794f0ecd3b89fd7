"""How much of each subproblem is solved, and by what."""
