"""A solver made for the truss subproblem, whose only real unknowns are the volumes."""
