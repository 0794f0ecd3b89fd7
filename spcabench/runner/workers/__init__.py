"""The processes that run cells, and what supervises them."""
