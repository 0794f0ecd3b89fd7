"""Workbooks and folders of CSV files: from their bytes to grids of cells, and back."""
