"""A file, table or query as a relation that an engine can read."""
