"""From cvxpy's expression trees to affine forms and nonlinear terms."""
