"""Truss files: from text to a checked ``Truss``."""
