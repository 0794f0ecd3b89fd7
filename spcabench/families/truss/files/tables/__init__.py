"""A truss as tables: the sheets of an .xlsx workbook, or a folder of CSV files."""

from spcabench.families.truss.files.tables.reading import is_tables, read_tables
from spcabench.families.truss.files.tables.writing.saving import ensure_replaceable, write_tables

__all__ = ["ensure_replaceable", "is_tables", "read_tables", "write_tables"]
