"""Analysis, tables, figures and the HTML page."""
