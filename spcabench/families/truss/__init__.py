"""Trusses: their files, their mechanics, and the problem of designing them."""
