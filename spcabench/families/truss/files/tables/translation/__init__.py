"""From the tables to a document in truss format 1."""
