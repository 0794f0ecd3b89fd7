"""Ways from an infeasible start to a feasible point."""
