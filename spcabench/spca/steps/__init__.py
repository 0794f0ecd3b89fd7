"""How far to go towards a subproblem's solution."""
