"""Save a truss as tables."""
