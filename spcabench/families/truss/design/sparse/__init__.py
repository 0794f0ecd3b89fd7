"""The derivatives of a large truss without dense matrices. See docs/large-trusses.md."""
