"""A truss as tables: the sheets of an .xlsx workbook, or a folder of CSV files."""

from spcabench.truss.files.tables.reading import is_tables, read_tables
from spcabench.truss.files.tables.saving import ensure_replaceable, write_tables

__all__ = ["ensure_replaceable", "is_tables", "read_tables", "write_tables"]
