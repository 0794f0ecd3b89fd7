"""A truss as tables: the sheets of an .xlsx workbook, or a folder of CSV files.

``reading.read_tables`` takes a file through four steps:

1. ``storage/`` turns each sheet or file into a ``Grid`` of cells, and ``sheets`` tells its table.
2. ``parsing/`` turns a grid into a ``Table``. ``blocks`` finds tables that no sheet is named for,
   ``header`` the row of headings, ``column`` what each of those says, and ``body`` the rows of data
   among titles, notes and ``totals``.
3. ``translation/`` asks each ``Row`` for its values, and builds a document in format 1. A number's
   unit and sign come from the texts round it: ``remarks`` reads those, and ``parsing/scopes``
   decides which of them hold.
4. The ``ledger`` reports every cell that nobody has asked for. That is why a habit which the other
   steps do not know ends in a message, and not in a wrong truss.

All steps share ``layout``, which lists the tables and their keys; ``synonyms`` and ``names``, which
say what else people call them; and ``cells``, which reads one number or id. ``writing/`` goes the
other way.
"""

from spcabench.families.truss.files.tables.reading import is_tables, read_tables
from spcabench.families.truss.files.tables.writing.saving import ensure_replaceable, write_tables

__all__ = ["ensure_replaceable", "is_tables", "read_tables", "write_tables"]
