"""Scores, tables, figures and the HTML page."""
