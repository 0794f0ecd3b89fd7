"""Numbers from rows: who reached a target, how fast, and in which company."""
