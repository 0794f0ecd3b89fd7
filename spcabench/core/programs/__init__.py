"""The forms in which a subproblem reaches a backend, and the protocols of backends."""
