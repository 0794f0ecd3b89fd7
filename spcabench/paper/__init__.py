"""The reproduction of the paper: its two tables, its figures, and how its algorithm fares."""
