"""Pictures of a truss, its loads and its design."""
