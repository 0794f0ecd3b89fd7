"""The kinds of nonlinear term: their values, their slopes, and the cones that bound them."""
