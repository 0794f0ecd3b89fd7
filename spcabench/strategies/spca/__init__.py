"""The subject of the suite: methods that step on a convex majorant of the problem."""
