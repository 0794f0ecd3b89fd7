"""SPCA from any start: constraints that are not convex may be broken, at a rising price."""
