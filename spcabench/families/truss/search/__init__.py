"""The search for a lighter local optimum."""
