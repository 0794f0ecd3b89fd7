"""Protocols and small value types. Nothing here imports another part of the package."""
