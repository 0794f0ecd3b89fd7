"""The derivatives of a large truss without dense matrices. See docs/guides/large-trusses.md."""
