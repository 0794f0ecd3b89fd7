"""One folder for each family of problems. ``registry.families`` lists them."""
