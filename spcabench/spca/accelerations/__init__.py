"""Ways to gain more than a plain step would, with no further derivatives."""
