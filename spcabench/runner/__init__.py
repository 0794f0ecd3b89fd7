"""Plans, cells and ``solve``: from a request to checked rows."""
