"""The figures of a run, and pictures of trusses."""
