"""Thin verbs over the public functions."""
