"""The tables of a run, and the formats that a table is written in."""
