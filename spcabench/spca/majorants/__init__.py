"""Rules that give the convex subproblem around a point."""
